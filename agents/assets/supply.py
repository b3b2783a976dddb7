"""Generators and renewables."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from agents.assets.base import (
    EMISSIONS,
    Asset,
    Outlook,
    Position,
    State,
    holding_premiums,
    regulation,
)
from market_clearing.algebra import Constraint, Expression, Variable, total
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.offers import Offer
from market_clearing.solver import FEASIBILITY

Steps = list[tuple[PerPeriod, PerPeriod]]
"""The size and cost of each block, cheapest first."""


@dataclass(frozen=True)
class CostBlock:
    size_mw: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Supply(Asset):
    """A unit that produces in blocks of rising cost."""

    capacity_mw: float

    @abstractmethod
    def steps(self, outlook: Outlook) -> Steps: ...

    def dearest_cost(self, outlook: Outlook) -> float:
        """The most that it would ask for a further MWh."""
        return float(np.max(self.steps(outlook)[-1][1]))

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        cost, left = np.zeros_like(output_mw), output_mw
        for size, price in self.steps(outlook):
            used = np.minimum(left, size)
            cost, left = cost + used * price, left - used
        return cost


def _output(steps: Steps, premium: PerPeriod) -> Expression:
    """`premium` is what a MWh also costs in other markets, less what it earns there."""
    return total(
        Variable(f"block_{number}", size, price + premium, pool="supply").amount
        for number, (size, price) in enumerate(steps, start=1)
    )


@dataclass(frozen=True, kw_only=True)
class Generator(Supply):
    kind: ClassVar[str] = "generator"

    blocks: tuple[CostBlock, ...]  # cheapest first; their sizes sum to the capacity
    reserve_mw: float = 0.0
    reserve_cost: float = 0.0
    up_cost: float = 0.0  # per MWh of upward regulation, on top of the energy's cost
    down_cost: float = 0.0  # per MWh of downward regulation, taken off the cost saved
    ramp_mw_per_h: float = math.inf
    ramp_down_mw_per_h: float | None = None  # None: as upward
    initial_mw: float | None = None  # None: the first period is free of ramp limits
    emissions_t_per_mwh: float = 0.0
    must_run_mw: float = 0.0  # least output, in a market without commitment
    consume_mw: float = 0.0  # how far below 0 its output may go, valued at the first block's cost
    fuel: str = ""  # a label: the fuel's price is in the series of costs
    forced_outage_rate: float = 0.0  # long-run share of the time that it is out
    repair_h: float = 0.0  # mean length of a forced outage

    @property
    def initial_state(self) -> State:
        return State(output_mw=self.initial_mw)

    def ties_periods(self, hours: float) -> bool:
        return self.ramp_mw_per_h * hours < self.capacity_mw

    def dearest_cost(self, outlook: Outlook) -> float:
        return float(np.max(self._marginal_cost(outlook, self.capacity_mw))) + self.up_cost

    def steps(self, outlook: Outlook) -> Steps:
        first = self.blocks[0].cost
        shift = outlook.costs.get(self.name, first) - first
        return [(block.size_mw, block.cost + shift) for block in self.blocks]

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        output = _output(self.steps(outlook), self._carbon_cost(outlook))
        position, limits = self._with_reserve(outlook, Position(output))
        ramp = self._ramp(outlook, state, *self._extremes(outlook, position))
        limits |= self._must_run(output)
        return self._scheduling(position, ramp | limits, self._emissions(output))

    def _must_run(self, output: Expression) -> dict[str, Constraint]:
        # Not a bound on the blocks: shading splits each in two, and both parts would inherit it.
        return {"must_run": output >= self.must_run_mw} if self.must_run_mw else {}

    def _with_reserve(
        self, outlook: Outlook, position: Position
    ) -> tuple[Position, dict[str, Constraint]]:
        if not (outlook.rules.buys_reserve and self.reserve_mw > 0):
            return position, {}
        most = min(self.reserve_mw, self.capacity_mw)
        up = Variable("reserve_up", most, self.reserve_cost, pool="reserve").amount
        down = Variable("reserve_down", most, self.reserve_cost, pool="reserve").amount
        output = position.energy
        limits = {
            "headroom": output + up <= self.capacity_mw,
            "footroom": down <= output - self.must_run_mw,
        }
        return replace(position, up=up, down=down), limits

    def _extremes(self, outlook: Outlook, position: Position) -> tuple[Expression, Expression]:
        """The highest and lowest output that its ramp must allow for."""
        if outlook.rules.reserve_within_ramps and position.up.terms:
            return position.energy + position.up, position.energy - position.down
        return position.energy, position.energy

    def _emissions(self, output: Expression) -> dict[str, Expression]:
        return {EMISSIONS: self.emissions_t_per_mwh * output} if self.emissions_t_per_mwh else {}

    def _carbon_cost(self, outlook: Outlook) -> PerPeriod:
        return outlook.carbon_price * self.emissions_t_per_mwh

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        output = _output(self.steps(outlook), self._carbon_cost(outlook))
        up, down = self._premiums(outlook, position, day_ahead_price)
        limits = regulation(
            output,
            position,
            up + self.up_cost,
            down + self.down_cost,
            within_reserve=outlook.rules.only_reserve_regulates,
        )
        limits |= self._real_time_limits(outlook, state, position, output) | self._must_run(output)
        return self._regulating(outlook, output, position, limits)

    def _real_time_limits(
        self, outlook: Outlook, state: State, position: Position, output: Expression
    ) -> dict[str, Constraint]:
        if not (ramp := self._ramp(outlook, state, output, output)):
            return {}
        # Staying within reach of the next scheduled output keeps the schedule deliverable.
        reach = np.full(outlook.periods, self.ramp_mw_per_h * outlook.hours)
        reach[-1] = np.inf
        step = position.energy.following(outlook.periods) - output
        return {**ramp, "ramp_to_schedule": step.between(-reach, reach)}

    def _premiums(
        self, outlook: Outlook, position: Position, day_ahead_price: Floats | None
    ) -> tuple[PerPeriod, PerPeriod]:
        if day_ahead_price is None:
            return 0.0, 0.0
        scheduled = position.energy.constant
        return holding_premiums(
            outlook.rules,
            day_ahead_price,
            cost_up=self._marginal_cost(outlook, scheduled + FEASIBILITY),
            saving_down=self._marginal_cost(outlook, scheduled - FEASIBILITY),
        )

    def _marginal_cost(self, outlook: Outlook, output_mw: PerPeriod) -> PerPeriod:
        (reached, cost), *dearer = self.steps(outlook)
        for size, price in dearer:
            cost, reached = np.where(output_mw > reached, price, cost), reached + size
        return cost + self._carbon_cost(outlook) + self.fuel_cost(outlook)

    def _ramp(
        self, outlook: Outlook, state: State, high: Expression, low: Expression
    ) -> dict[str, Constraint]:
        reach = np.full(outlook.periods, self.ramp_mw_per_h * outlook.hours)
        if reach[0] >= self.capacity_mw:
            return {}
        if state.output_mw is None:
            reach[0] = np.inf
        periods, before = outlook.periods, state.output_mw or 0.0
        if high is low:
            return {"ramp": (high - high.previous(periods, before)).between(-reach, reach)}
        return {
            "ramp_up": high - low.previous(periods, before) <= reach,
            "ramp_down": high.previous(periods, before) - low <= reach,
        }

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        regulating = np.where(change_mw > 0, self.up_cost, -self.down_cost) * change_mw
        return super().operating_cost(outlook, output_mw, change_mw) + regulating

    def reserve_price(self) -> float:
        return self.reserve_cost

    def emissions_t_per_h(self, output_mw: Floats) -> Floats:
        return self.emissions_t_per_mwh * output_mw


@dataclass(frozen=True, kw_only=True)
class Renewable(Supply):
    kind: ClassVar[str] = "renewable"

    cost: float = 0.0
    subsidy: float = 0.0  # per MWh: a transfer, not a cost
    certificate_price: float = 0.0  # what a certificate in the bank is worth to its owner
    technology: str = "wind"  # wind, solar or other: picks the weather model

    def steps(self, outlook: Outlook) -> Steps:
        return [(outlook.power_mw[self.name], outlook.costs.get(self.name, self.cost))]

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        output = _output(self.steps(outlook), self._premium(outlook))
        return self._scheduling(Position(output), {})

    def _premium(self, outlook: Outlook) -> PerPeriod:
        return -outlook.premiums.get(self.name, 0.0)

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        (available, cost), *_ = steps = self.steps(outlook)
        down: PerPeriod = 0.0
        if day_ahead_price is not None:
            # Only what was withheld stays dear: a windfall goes at cost.
            net = cost + self._premium(outlook)
            up, down = holding_premiums(outlook.rules, day_ahead_price, net, net)
            unsold = outlook.forecast_mw[self.name] - position.energy.constant
            withheld = np.clip(unsold, 0.0, available)
            steps = [(available - withheld, cost), (withheld, cost + up)]
        output = _output(steps, self._premium(outlook))
        limits = regulation(output, position, 0.0, down, within_reserve=False)
        return self._regulating(outlook, output, position, limits)

    def curtailed_mw(self, outlook: Outlook, output_mw: Floats) -> Floats:
        return np.maximum(outlook.power_mw[self.name] - output_mw, 0.0)
