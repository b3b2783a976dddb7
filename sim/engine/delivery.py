"""What every unit on the power grid did on one day."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from agents.assets import Load
from agents.assets.base import OUTPUT
from agents.assets.block_orders import GivenBlock
from agents.assets.outlook import Outlook
from market_clearing.algebra import ZERO, Expression
from market_clearing.arrays import Floats
from market_clearing.book import Outcome
from market_clearing.grid import GRID, shortage, surplus
from sim.system import System


class Delivery:
    """Arrays are by period of the day and unit. The operator's last resorts follow the units."""

    def __init__(
        self,
        system: System,
        outlook: Outlook,
        day_ahead: Outcome,
        redispatch: Outcome | None = None,
        balancing: Outcome | None = None,
    ) -> None:
        self._outlook, self._day_ahead = outlook, day_ahead
        self._redispatch, self._balancing = redispatch, balancing
        self.outcome = balancing or redispatch or day_ahead
        self.units, buses = system.units, system.network.buses
        self._resorts = [name(bus) for name in (shortage, surplus) for bus in buses]
        self.names = [unit.name for unit in self.units] + self._resorts
        self.owners = [unit.owner for unit in self.units] + [GRID] * len(self._resorts)
        self.buses = [unit.bus for unit in self.units] + 2 * list(buses)
        self.assets = slice(len(self.units))
        self.shortages = slice(len(self.units), len(self.units) + len(buses))
        self.loads = np.zeros(len(self.names), dtype=bool)
        self.loads[self.assets] = [isinstance(unit, Load) for unit in self.units]

    def read(self, outcome: Outcome, expressions: Iterable[Expression]) -> Floats:
        today = self._outlook.today
        columns = [outcome.clearing.read(expression)[:today] for expression in expressions]
        return np.array(columns).reshape(-1, today).T

    def _injections(self, outcome: Outcome) -> Floats:
        offers = outcome.offer_of
        outputs = [offers[unit.name].readings[OUTPUT] for unit in self.units]
        resorts = offers[GRID].readings  # a zone has them only at its hub
        return self.read(outcome, outputs + [resorts.get(x, ZERO) for x in self._resorts])

    @cached_property
    def sold_mw(self) -> Floats:
        """A day ahead."""
        return self._injections(self._day_ahead)

    @cached_property
    def scheduled_mw(self) -> Floats:
        """After any redispatch."""
        return self._injections(self._redispatch) if self._redispatch else self.sold_mw

    @cached_property
    def output_mw(self) -> Floats:
        return self._injections(self._balancing) if self._balancing else self.scheduled_mw

    def mwh(self, unit: str) -> Floats:
        return self._outlook.hours * self.output_mw[:, self.names.index(unit)]

    def _over_horizon(self, values: Floats) -> Floats:
        """Each unit's values in a row, padded to the length that its outlook has."""
        return np.pad(values[:, self.assets], ((0, self._outlook.lookahead), (0, 0))).T

    def by_unit(self, rows: Iterable[Floats]) -> Floats:
        """From a row for each unit, with nothing for the last resorts."""
        today = np.array(list(rows)).T[: self._outlook.today]
        return np.pad(today, ((0, 0), (0, len(self._resorts))))

    @cached_property
    def curtailed_mw(self) -> Floats:
        outputs = zip(self.units, self._over_horizon(self.output_mw), strict=True)
        return self.by_unit(unit.curtailed_mw(self._outlook, output) for unit, output in outputs)

    def of_loads(self, measure: Callable[[Load, Outlook, Floats], Floats]) -> Floats:
        """By period and load, from its output."""
        outputs = zip(self.units, self._over_horizon(self.output_mw), strict=True)
        rows = [measure(unit, self._outlook, mw) for unit, mw in outputs if isinstance(unit, Load)]
        return np.array(rows).T[: self._outlook.today]

    @cached_property
    def blocks(self) -> list[tuple[str, GivenBlock, Floats, Floats]]:
        """Each block order with its unit, and its accepted ratio and MW over the horizon."""
        found, read = [], self._day_ahead.clearing.read
        for unit, blocks in self._outlook.blocks.items():
            readings = self._day_ahead.offer_of[unit].readings
            for block in blocks:
                ratio, mw = (read(readings[x]) for x in (block.ratio_reading, block.output_reading))
                found.append((unit, block, ratio, mw))
        return found

    @property
    def operating_cost(self) -> Floats:
        """Per hour."""
        in_blocks, block_costs = np.zeros_like(self.output_mw), np.zeros_like(self.output_mw)
        for unit, block, ratio, mw in self.blocks:
            column, today = self.names.index(unit), self._outlook.today
            in_blocks[:, column] += mw[:today]
            block_costs[:, column] += block.cost(self._outlook.hours, ratio, mw)[:today]
        outputs = self._over_horizon(self.output_mw - in_blocks)
        changes = self._over_horizon(self.output_mw - self.scheduled_mw)
        costs = block_costs + self.by_unit(
            unit.operating_cost(self._outlook, output, change)
            for unit, output, change in zip(self.units, outputs, changes, strict=True)
        )
        if self._redispatch:
            moved = (self.scheduled_mw - self.sold_mw)[:, self.assets]
            up, down = np.array([unit.regulation_costs for unit in self.units]).T
            costs[:, self.assets] += np.where(moved > 0, up, -down) * moved
        return costs

    def consumption_shares(self, owner: str | None) -> Floats:
        """Among all loads, or among that owner's."""
        loads = self.loads & [owner in (None, each) for each in self.owners]
        consumed = np.maximum(-self.output_mw, 0.0) * loads
        consumed = np.where(consumed.sum(axis=1, keepdims=True) > 0, consumed, loads)
        return np.asarray(consumed / consumed.sum(axis=1, keepdims=True))
