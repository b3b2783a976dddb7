"""The owners' accounts of allowances or certificates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from agents.assets import Asset
from sim.audit.day import TOLERANCE, Array, Day, Limit
from sim.stored.columns import DayTables

_AMOUNTS = ["granted", "bought", "used", "lapsed", "short", "balance", "owed"]
_DAILY_TOLERANCE = 100 * TOLERANCE  # a day's sum gathers the rounding of all its periods


class Bank:
    """Arrays have one row, for the day, and a column for each owner. No account counts as 0."""

    def __init__(self, day: Day, market: str, owners: Sequence[str]) -> None:
        self._day, self._market, self.owners = day, market, list(owners)
        self.today, self.yesterday = self._read(day.tables), self._read(day.previous)

    def _read(self, tables: DayTables | None) -> dict[str, Array]:
        amounts = np.zeros((len(self.owners), len(_AMOUNTS)))
        if tables is not None:
            rows = tables["banks"].where(tables["banks"]["market"] == self._market)
            for column, name in enumerate(_AMOUNTS if len(rows) else ()):
                sums = rows.sums("owner", name)
                amounts[:, column] = [sums.get(owner, 0.0) for owner in self.owners]
        return {name: amounts[None, :, column] for column, name in enumerate(_AMOUNTS)}

    def by_owner(self, units: Sequence[Asset], values: Array) -> Array:
        """Sums values by period and unit over the day, and over each owner's units."""
        sums = np.zeros((1, len(self.owners)))
        for unit, total in zip(units, values.sum(axis=0), strict=True):
            sums[0, self.owners.index(unit.owner)] += total
        return sums

    def equal(self, column: str, expected: Limit) -> None:
        self.within(column, expected, expected)

    def within(self, column: str, low: Limit, high: Limit) -> None:
        what = f"the day's {self._market} {column}"
        self._day.within(what, self.owners, self.today[column], low, high, _DAILY_TOLERANCE)
