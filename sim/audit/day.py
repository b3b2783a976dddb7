"""One day's tables as arrays by period and name, and the record of what is wrong with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agents.assets import Asset, CommittedGenerator
from sim.settings import Settings
from sim.system import OPERATOR, System
from sim.tables import Tables

Array: TypeAlias = NDArray[np.float64]
Limit: TypeAlias = Array | float

TOLERANCE = 1e-4  # MW, MWh, tonnes or price
DAY_AHEAD, BALANCING = "day_ahead", "balancing"
RESERVE_UP, RESERVE_DOWN = "reserve_up", "reserve_down"
RESERVE_MARKETS = (RESERVE_UP, RESERVE_DOWN)
GAS, GAS_BALANCING, CARBON, CERTIFICATE = "gas", "gas_balancing", "carbon", "certificate"
SIDE_MARKETS = (GAS, GAS_BALANCING, CARBON, CERTIFICATE)
SIDE_TRANSFERS = (*SIDE_MARKETS, "free_allowances", "carbon_penalty", "certificate_penalty")
_BESIDE_MARKETS = ("commitment_cost", "uplift", "uplift_charge", "forward_charge")
SYSTEM = "system"
TOTAL = ("the system",)


class Day:
    """Arrays have a row for each period. A required value that a table lacks is NaN."""

    def __init__(
        self, system: System, settings: Settings, tables: Tables, previous: Tables | None
    ) -> None:
        self.system, self.settings, self.tables, self.previous = system, settings, tables, previous
        self.hours = system.period_hours
        self.violations: list[str] = []

        # The periods come from the input, so that one missing from every table is noticed.
        run = pd.DatetimeIndex(system.forecast.index)
        midnight = tables["dispatch"]["time"].iloc[0].tz_localize(None).normalize()
        self._rows = np.flatnonzero(run.tz_localize(None).normalize() == midnight)
        self.times = run[self._rows]
        dates = run.tz_localize(None).normalize().unique()
        self.number, self.is_last = int((dates < midnight).sum()), midnight == dates[-1]

        self.buses = list(system.network.buses)
        self.lines = names(system.network.lines)
        self.places = places = [*self.buses, *([] if SYSTEM in self.buses else [SYSTEM])]
        slack = [(f"{kind} at {bus}", bus) for kind in ("shortage", "surplus") for bus in places]
        located = [(unit.name, unit.bus) for unit in system.units] + slack
        self.units = [name for name, _ in located]
        self.unit_place = pd.Index(places).get_indexer(pd.Index([bus for _, bus in located]))
        self._column = {name: column for column, name in enumerate(self.units)}
        self.assets = slice(len(system.units))
        self.shortage = slice(self.assets.stop, self.assets.stop + len(places))
        self.surplus = slice(self.shortage.stop, None)

        opened = set(tables["prices"]["market"].unique())
        self.energy_markets = [DAY_AHEAD, *([BALANCING] if BALANCING in opened else [])]
        markets = (DAY_AHEAD, BALANCING, *RESERVE_MARKETS)
        self.prices = self.split("prices", "market", markets, "location", places, "price", np.nan)
        self.flows = self.split("flows", "market", markets, "line", self.lines, "flow_mw", np.nan)
        self.awards = self.split("awards", "market", markets, "unit", self.units, "quantity", 0)
        self.output = self.grid("dispatch", "unit", names(system.units), "output_mw")
        self.curtailed = self.grid("dispatch", "unit", names(system.units), "curtailed_mw")
        self.committed = [
            unit for unit in system.generators if isinstance(unit, CommittedGenerator)
        ]
        self.on = np.zeros((len(self.times), 0))
        if self.committed:
            self.on = self.grid("commitment", "unit", names(self.committed), "on")

        items = (*markets, "operating_cost", "reserve_cost", "reserve_charge", *_BESIDE_MARKETS)
        self.ledger = self.split("ledger", "item", items, "unit", self.units, "amount", 0)

        totals = tables["totals"].drop(columns="behaviour").drop_duplicates("time")
        self.totals = totals.set_index("time").reindex(self.times)
        self.actual = system.forecast
        if BALANCING in opened and system.actual is not None:
            self.actual = system.actual

        # Beside power, units of either kind trade, and so do owners and the operator.
        self.gas_nodes = list(system.gas_network.buses) if system.gas_suppliers else []
        self.gas_shortages = [f"gas shortage at {node}" for node in self.gas_nodes]
        self.gas_surpluses = [f"gas surplus at {node}" for node in self.gas_nodes]
        traders = [*names((*system.units, *system.gas_units)), *system.owners, OPERATOR]
        self.traders = list(dict.fromkeys(traders + self.gas_shortages + self.gas_surpluses))
        self._trader = {name: column for column, name in enumerate(self.traders)}
        self.side_awards = self.split(
            "awards", "market", SIDE_MARKETS, "unit", self.traders, "quantity", 0
        )
        self.side_ledger = self.split(
            "ledger", "item", (*SIDE_TRANSFERS, "gas_cost"), "unit", self.traders, "amount", 0
        )

    def trading(self, traders: Iterable[str]) -> NDArray[np.intp]:
        """Columns in the awards and ledger of the markets beside power."""
        return np.array([self._trader[name] for name in traders], dtype=np.intp)

    def prices_at(self, market: str, places: Sequence[str]) -> Array:
        return self.split("prices", "market", [market], "location", places, "price", np.nan)[market]

    def columns(self, units: Iterable[Asset]) -> NDArray[np.intp]:
        return np.array([self._column[unit.name] for unit in units], dtype=np.intp)

    def series(self, frame: pd.DataFrame, columns: Sequence[str]) -> Array:
        """The day's part of an input series."""
        return frame.iloc[self._rows].reindex(columns=list(columns)).to_numpy(dtype=float)

    def total(self, column: str) -> Array:
        return self.totals[[column]].to_numpy(dtype=float)

    def at_midnight(self, table: str, value: str, units: Sequence[str]) -> Array | None:
        """Values in the previous day's last period."""
        if self.previous is None:
            return None
        rows = self.previous[table]
        last = rows[rows["time"] == rows["time"].max()]
        return np.asarray(last.set_index("unit")[value].reindex(list(units)), dtype=float)

    def grid(self, table: str, key: str, labels: Sequence[str], value: str) -> Array:
        rows = self.tables[table]
        return self._gather(rows, np.zeros(len(rows), np.intp), 1, key, labels, value, np.nan)[0]

    def split(
        self,
        table: str,
        by: str,
        groups: Sequence[str],
        key: str,
        labels: Sequence[str],
        value: str,
        absent: float,
    ) -> dict[str, Array]:
        rows = self.tables[table]
        group = _positions(rows[by], groups)
        if (group < 0).any():
            rows, group = rows[group >= 0], group[group >= 0]
        arrays = self._gather(rows, group, len(groups), key, labels, value, absent)
        return dict(zip(groups, arrays, strict=True))

    def _gather(
        self,
        rows: pd.DataFrame,
        group: NDArray[np.intp],
        groups: int,
        key: str,
        labels: Sequence[str],
        value: str,
        absent: float,
    ) -> list[Array]:
        period, column = self.periods(rows), _positions(rows[key], labels)
        known = (period >= 0) & (column >= 0)
        if not known.all():
            stray = rows[~known].iloc[0]
            self.violations.append(
                f"{stray['time']}, {stray[key]}: {value} for an unknown {key} or period"
            )
        cells = (group[known], period[known], column[known])
        result = np.full((groups, len(self.times), len(labels)), float(absent))
        result[cells] = 0
        np.add.at(result, cells, rows[value].to_numpy(dtype=float)[known])
        return list(result)

    def periods(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        return self.times.get_indexer(pd.Index(rows["time"]))

    def equal(
        self,
        what: str,
        labels: Sequence[str],
        found: Array,
        expected: Limit,
        tolerance: Limit = TOLERANCE,
    ) -> None:
        self.within(what, labels, found, expected, expected, tolerance)

    def within(
        self,
        what: str,
        labels: Sequence[str],
        found: Array,
        low: Limit,
        high: Limit,
        tolerance: Limit = TOLERANCE,
    ) -> None:
        excess = np.maximum(low - found, found - high)
        broken = ~(excess <= tolerance)  # so that NaN fails
        if not broken.any():
            return
        worst = np.where(broken, np.nan_to_num(excess, nan=np.inf), -np.inf).argmax()
        cell = np.unravel_index(worst, broken.shape)
        least, most = (np.broadcast_to(limit, broken.shape)[cell] for limit in (low, high))
        allowed = _number(least)
        if least < most:
            allowed = f"between {allowed} and {_number(most)}"
        others = f" (and {broken.sum() - 1} more)" if broken.sum() > 1 else ""
        self.violations.append(
            f"{self.times[int(cell[0])]:%Y-%m-%d %H:%M}, {labels[int(cell[1])]}: "
            f"{what} is {_number(found[cell])}, but should be {allowed}{others}"
        )


def names(items: Iterable[object]) -> list[str]:
    return [vars(item)["name"] for item in items]


def field(items: Iterable[object], name: str) -> Array:
    """One field of each unit or line, with NaN for None."""
    return np.array([getattr(item, name) for item in items], dtype=float)


def summed(values: Array) -> Array:
    """Each period's sum, as a single column."""
    return np.asarray(values.sum(axis=1, keepdims=True))


def _positions(values: pd.Series[str], labels: Sequence[str]) -> NDArray[np.intp]:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    position = {label: index for index, label in enumerate(labels)}
    return np.array([position.get(each, -1) for each in distinct.tolist()], dtype=np.intp)[codes]


def _number(value: float) -> str:
    return "unknown" if np.isnan(value) else f"{value + 0.0:.10g}"
