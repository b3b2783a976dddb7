"""One day's accounts as the rows of the result tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from market_clearing.arrays import Floats, Mask
from market_clearing.grid import GRID
from market_clearing.offers import DAY_AHEAD
from sim.engine.side_accounts import SideAccounts
from sim.stored.columns import Columns, DayTables, instants
from sim.stored.table_types import column_type
from sim.stored.tables import COLUMNS

_NOISE = 1e-9


class _Rows:
    """Gathers arrays by period and label into one long table."""

    def __init__(self, times: NDArray[np.datetime64]) -> None:
        self._times = times
        self._parts: list[dict[str, Any]] = []

    def add(
        self,
        labels: Mapping[str, str | Sequence[str]],
        values: Mapping[str, Floats],
        keep: Mask | bool = True,
    ) -> _Rows:
        shape = next(iter(values.values())).shape
        period, column = np.broadcast_to(keep, shape).nonzero()
        part: dict[str, Any] = {"time": period}
        for name, label in labels.items():
            part[name] = np.broadcast_to(np.array(label, dtype=object), shape[1])[column]
        for name, array in values.items():
            part[name] = np.where(np.abs(array) > _NOISE, array, 0.0)[period, column]
        self._parts.append(part)
        return self

    def columns(self) -> dict[str, Any]:
        joined = {name: np.concatenate([p[name] for p in self._parts]) for name in self._parts[0]}
        return joined | {"time": self._times[joined["time"]]}


def day_tables(
    behaviour: str,
    index: pd.DatetimeIndex,
    side: SideAccounts,
    records: Mapping[str, Sequence[Mapping[str, Any]]],
) -> DayTables:
    """`records` holds the rows of the tables that are not made from the accounts."""
    accounts, day = side.power, np.datetime64(index[0].date(), "us")
    times = instants(index)
    system, products = accounts.system, accounts.products
    who = {"unit": accounts.names, "owner": accounts.owners}
    is_unit = accounts.where(True for _ in system.units)

    prices = _Rows(times).add(
        {"market": [p.market for p in products], "location": [p.location for p in products]},
        {"price": np.column_stack([accounts.price(product) for product in products])},
    )
    awards, ledger, flows = _Rows(times), _Rows(times), _Rows(times)
    for market, quantity in accounts.awards.items():
        listed = (np.abs(quantity) > _NOISE) | (is_unit if market in accounts.markets else False)
        awards.add({"market": market, **who}, {"quantity": quantity}, listed)
    for item, amount in accounts.ledger.items():
        ledger.add({**who, "item": item}, {"amount": amount}, np.abs(amount) > _NOISE)
    rent = accounts.congestion_rent[:, None]
    operator = {"unit": GRID, "owner": GRID, "item": "congestion_rent"}
    ledger.add(operator, {"amount": rent}, np.abs(rent) > 1e3 * _NOISE)
    for market in accounts.markets:
        lines = [line.name for line in system.network.lines]
        flows.add({"market": market, "line": lines}, {"flow_mw": accounts.flows_mw(market)})
    for kind, name, _, values in side.prices:
        prices.add({"market": kind, "location": name}, {"price": values[:, None]})
    for kind, name, _, values in side.flows:
        flows.add({"market": kind, "line": name}, {"flow_mw": values[:, None]})
    for rows, entries, key, value in (
        (awards, side.awards, "market", "quantity"),
        (ledger, side.ledger, "item", "amount"),
    ):
        if entries:
            kinds, names, owners, arrays = zip(*entries, strict=True)
            amounts = np.column_stack(arrays)
            labels = {key: kinds, "unit": names, "owner": owners}
            rows.add(labels, {value: amounts}, np.abs(amounts) > _NOISE)
    stores = [store.name for store in system.stores]
    storage = _Rows(times).add({"unit": stores}, {"energy_mwh": accounts.stored_mwh})
    dispatch = _Rows(times).add(
        {name: labels[accounts.assets] for name, labels in who.items()}
        | {"kind": [unit.kind for unit in system.units]},
        {
            "output_mw": accounts.output_mw[:, accounts.assets],
            "curtailed_mw": accounts.curtailed_mw[:, accounts.assets],
        },
    )
    totals = _Rows(times).add({}, {name: x[:, None] for name, x in side.totals().items()})

    long = {"prices": prices, "awards": awards, "ledger": ledger, "storage": storage}
    long |= {"dispatch": dispatch, "flows": flows, "totals": totals}
    contents: dict[str, Any] = {name: rows.columns() for name, rows in long.items()}
    contents |= {name: records.get(name, []) for name in COLUMNS if name not in contents}
    clearing = accounts.markets[DAY_AHEAD].clearing
    search = {"cost": accounts.outlook.hours * clearing.cost, "gap": clearing.gap}
    contents["clearings"] = [
        {"day": day, **search, "status": "time_limit" if clearing.timed_out else "solved"}
    ]
    on = np.array(list(side.on.values())).reshape(-1, len(times)).T
    contents["commitment"] = _Rows(times).add({"unit": list(side.on)}, {"on": on}).columns()
    if index[0] == system.forecast.index[0]:
        contents["lines"] = [
            vars(line) | {"day": day, "line": line.name} for line in system.network.lines
        ]
    contents["banks"] = [
        {"day": day, "market": market, "owner": owner, **row}
        for market, accounts_by_owner in side.banks.items()
        for owner, row in accounts_by_owner.items()
    ]
    return {name: table(behaviour, name, content) for name, content in contents.items()}


def table(
    behaviour: str, name: str, content: Mapping[str, Any] | Sequence[Mapping[str, Any]]
) -> Columns:
    """From arrays by column, or from a list of rows."""
    names = COLUMNS[name][1:]
    if not isinstance(content, Mapping):
        content = {column: [row[column] for row in content] for column in names}
    arrays = {column: np.asarray(content[column], column_type(column)) for column in names}
    return Columns({"behaviour": np.full(len(arrays[names[0]]), behaviour, object), **arrays})
