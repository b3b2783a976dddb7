"""Units that produce in blocks of rising cost, and the simplest of them: renewables."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.assets.base import Asset, Position, State, holding_premiums, regulation
from agents.assets.outlook import Outlook
from market_clearing.algebra import Expression, Variable, total
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.offers import Offer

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
        return float(np.max(self.steps(outlook)[-1][1])) if self.capacity_mw else 0.0

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        cost, left = np.zeros_like(output_mw), output_mw
        for size, price in self.steps(outlook):
            used = np.minimum(left, size)
            cost, left = cost + used * price, left - used
        return cost


def block_output(steps: Steps, premium: PerPeriod) -> Expression:
    """`premium` is what a MWh also costs in other markets, less what it earns there."""
    return total(
        Variable(f"block_{number}", size, price + premium, pool="supply").amount
        for number, (size, price) in enumerate(steps, start=1)
    )


@dataclass(frozen=True, kw_only=True)
class Renewable(Supply):
    kind: ClassVar[str] = "renewable"

    cost: float = 0.0
    subsidy: float = 0.0  # per MWh: a transfer, not a cost
    certificate_price: float = 0.0  # what a certificate in the bank is worth to its owner
    technology: str = "wind"  # wind, solar or other: picks the weather model

    def steps(self, outlook: Outlook) -> Steps:
        return [(outlook.power_mw[self.name], outlook.costs.get(self.name, self.cost))]

    def dearest_cost(self, outlook: Outlook) -> float:
        return super().dearest_cost(outlook) - self.subsidy * (self.capacity_mw > 0)

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        if not self.capacity_mw:
            return self._nothing()
        output = block_output(self.steps(outlook), self._premium(outlook))
        return self._scheduling(Position(output), {})

    def _premium(self, outlook: Outlook) -> PerPeriod:
        return -outlook.premiums.get(self.name, 0.0) - self.subsidy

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
            foreseen = np.minimum(outlook.forecast_mw[self.name], available)
            withheld = np.clip(foreseen - position.energy.constant, 0.0, available)
            steps = [(available - withheld, cost), (withheld, cost + up)]
        output = block_output(steps, self._premium(outlook))
        limits = regulation(output, position, 0.0, down, within_reserve=False)
        return self._regulating(outlook, output, position, limits)

    def curtailed_mw(self, outlook: Outlook, output_mw: Floats) -> Floats:
        return np.maximum(outlook.power_mw[self.name] - output_mw, 0.0)
