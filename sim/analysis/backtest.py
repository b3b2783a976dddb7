"""A day's simulated prices beside the observed ones."""

from __future__ import annotations

import numpy as np
import pandas as pd

from market_clearing.network import SYSTEM
from market_clearing.offers import DAY_AHEAD
from sim.stored.columns import Columns, DayTables, instants
from sim.stored.table_types import table
from sim.system import System

WHOLE_SYSTEM = "price"


def backtest_table(behaviour: str, system: System, tables: DayTables, day: pd.Index) -> Columns:
    """A row for each price that was observed in those periods."""
    if system.observed is None:
        return table(behaviour, "backtest", [])
    rows, times, buses = tables["prices"], instants(pd.DatetimeIndex(day)), system.network.buses
    prices = rows.spread(
        times, "location", buses, "price", rows.positions("market", [DAY_AHEAD]) == 0
    )
    load = np.zeros_like(prices)
    demand = system.forecast.loc[day, [each.name for each in system.loads]].to_numpy(float)
    np.add.at(load.T, [buses.index(each.bus) for each in system.loads], demand.T.clip(min=0.0))
    weights = np.where(load.any(axis=1, keepdims=True), load, 1.0)
    places = [*buses, WHOLE_SYSTEM]
    prices = np.column_stack([prices, np.average(prices, axis=1, weights=weights)])
    load = np.column_stack([load, load.sum(axis=1)])

    observed = system.observed.loc[day].reindex(columns=places).to_numpy(float)
    period, place = np.nonzero(~np.isnan(observed))
    values = {"observed": observed, "simulated": prices, "load_mw": load}
    labels = {"time": times[period], "location": np.array([*buses, SYSTEM], dtype=object)[place]}
    return table(behaviour, "backtest", labels | {k: x[period, place] for k, x in values.items()})
