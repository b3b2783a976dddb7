"""What the summary says of how far a strategic run can be believed: regret, and pivotal owners."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from market_clearing.offers import DAY_AHEAD, REDISPATCH
from sim.stored.columns import DayTables

_CHECKED = {
    "regret": "regret",
    "profit": "horizon_profit",
    "gain": "horizon_gain",
    "own_gain": "own_gain",
    "cut_short": "regret_cut_short",
}
_AT_CAP = 0.999


class Credibility:
    def __init__(self, price_cap: float, stored: dict[str, Any] | None = None) -> None:
        self._cap = price_cap
        empty = {"days_checked": 0, "checked": {}, "periods_at_cap": 0, "pivotal_at_cap": {}}
        self._sums: dict[str, Any] = {
            k: copy.deepcopy((stored or {}).get(k, x)) for k, x in empty.items()
        }

    def add_day(self, tables: DayTables) -> None:
        sums, decisions, prices, monitor = (
            self._sums,
            *(tables[x] for x in ("decisions", "prices", "monitor")),
        )
        checked = np.flatnonzero(~np.isnan(decisions["horizon_profit"]))
        sums["days_checked"] += bool(len(checked))
        for row in checked:
            own = sums["checked"].setdefault(decisions["owner"][row], dict.fromkeys(_CHECKED, 0.0))
            for key, column in _CHECKED.items():
                own[key] += float(decisions[column][row])

        high = (prices.positions("market", [DAY_AHEAD, REDISPATCH]) >= 0) & (
            prices["price"] >= _AT_CAP * self._cap
        )
        times = np.unique(prices["time"][high])
        sums["periods_at_cap"] += len(times)
        if len(times):
            for owner in monitor["owner"][
                np.isin(monitor["time"], times) & (monitor["pivotal"] > 0)
            ]:
                sums["pivotal_at_cap"][owner] = sums["pivotal_at_cap"].get(owner, 0) + 1

    def as_dict(self) -> dict[str, Any]:
        """`regret` is None until a day has been checked."""
        owners = self._sums["checked"].values()
        regret, profit = (sum(abs(own[key]) for own in owners) for key in ("regret", "profit"))
        return {
            "regret": regret / max(profit, 1.0) if owners else None,
            **copy.deepcopy(self._sums),
        }
