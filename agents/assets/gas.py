"""Units that trade gas alone. Quantities are per hour, in the unit of the input."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.assets.base import OUTPUT, Asset, Position, State, holding_premiums, regulation
from agents.assets.outlook import Outlook
from market_clearing.algebra import ZERO, Expression, Variable
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.offers import GAS, GAS_BALANCING, Offer, Product


@dataclass(frozen=True, kw_only=True)
class GasUnit(Asset):
    @abstractmethod
    def _output(self, outlook: Outlook) -> Expression: ...

    @property
    def product(self) -> Product:
        return Product(GAS, self.gas_node)

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        output = self._output(outlook)
        return Offer(self.name, {self.product: output}, readings={OUTPUT: output})

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        output, limits = self._output(outlook), {}
        if isinstance(self, GasSupplier):
            up = down = np.zeros(outlook.periods)
            if day_ahead_price is not None:
                cost = self.cost_in(outlook)
                up, down = holding_premiums(outlook.rules, day_ahead_price, cost, cost)
            limits = regulation(output, position, up, down, within_reserve=False)
        sales = {Product(GAS_BALANCING, self.gas_node, outlook.scenario): output - position.energy}
        return Offer(self.name, sales, limits, {OUTPUT: output}, outlook.scenario)


@dataclass(frozen=True, kw_only=True)
class GasSupplier(GasUnit):
    kind: ClassVar[str] = "gas_supplier"

    capacity: float
    cost: float
    min_output: float = 0.0

    def cost_in(self, outlook: Outlook) -> PerPeriod:
        return outlook.costs.get(self.name, self.cost)

    def _output(self, outlook: Outlook) -> Expression:
        size, cost = self.capacity - self.min_output, self.cost_in(outlook)
        return Variable("gas_output", size, cost, pool="supply").amount + self.min_output

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        return self.cost_in(outlook) * output_mw


@dataclass(frozen=True, kw_only=True)
class GasLoad(GasUnit):
    kind: ClassVar[str] = "gas_load"

    def _output(self, outlook: Outlook) -> Expression:
        return ZERO - outlook.power_mw[self.name]

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        return np.zeros_like(output_mw)
