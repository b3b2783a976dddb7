"""Loads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.assets.base import Asset, Outlook, Position, State
from market_clearing.algebra import Expression, Variable
from market_clearing.arrays import Floats
from market_clearing.offers import Offer
from market_clearing.rules import Rules

DEMAND = "demand"
"""The pool of offers to go without. They cannot be withheld."""


@dataclass(frozen=True, kw_only=True)
class Load(Asset):
    """Takes its demand, and offers to go without at its bid price."""

    kind: ClassVar[str] = "load"

    bid_price: float | None = None  # None: the price cap
    reserve_share: float = 0.0  # of its forecast, in each direction
    reserve_cost: float = 0.0
    elasticity: float = 0.0  # magnitude, of a linear demand through the forecast
    reference_price: float = 0.0  # at which that demand equals the forecast

    def value(self, rules: Rules) -> float:
        return rules.price_cap if self.bid_price is None else self.bid_price

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        demand, forgone = outlook.power_mw[self.name], self._forgone(outlook)
        if not (outlook.rules.buys_reserve and self.reserve_share > 0):
            return self._scheduling(Position(forgone - demand), {})
        demanded = np.maximum(demand, 0.0)
        most = self.reserve_share * demanded
        up = Variable("reserve_up", most, self.reserve_cost, pool="reserve").amount
        down = Variable("reserve_down", most, self.reserve_cost, pool="reserve").amount
        limits = {"headroom": up <= demanded - forgone, "footroom": down <= forgone}
        return self._scheduling(Position(forgone - demand, up, down), limits)

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        output = self._forgone(outlook) - outlook.power_mw[self.name]
        rules, limits = outlook.rules, {}
        if rules.only_reserve_regulates and self.value(rules) < rules.price_cap:
            # Beyond its reserve it keeps to its schedule, give or take what its demand does.
            error = outlook.power_mw[self.name] - outlook.forecast_mw[self.name]
            change = output - position.energy + error
            limits["up_within_reserve"] = change <= position.up
            limits["down_within_reserve"] = -change <= position.down + np.maximum(-error, 0.0)
        return self._regulating(outlook, output, position, limits)

    def _forgone(self, outlook: Outlook) -> Expression:
        most = np.maximum(outlook.power_mw[self.name], 0.0)
        price = self.value(outlook.rules)
        return Variable("forgone", most, price, reluctance=3, pool=DEMAND).amount

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        return np.zeros_like(output_mw)

    def reserve_price(self) -> float:
        return self.reserve_cost

    def curtailed_mw(self, outlook: Outlook, output_mw: Floats) -> Floats:
        return np.maximum(outlook.power_mw[self.name] + output_mw, 0.0)
