"""Loads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from agents.assets.base import Asset, Position, State
from agents.assets.outlook import Outlook
from market_clearing.algebra import Expression, Variable
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.offers import Offer
from market_clearing.rules import Rules

DEMAND = "demand"
"""The pool of offers to go without. They cannot be withheld."""
STEP = 0.02
"""Elastic demand is bid in steps of about this share of their price."""


@dataclass(frozen=True, kw_only=True)
class Load(Asset):
    """Takes its demand, and offers to go without at its bid price."""

    kind: ClassVar[str] = "load"

    bid_price: float | None = None  # None: the price cap
    reserve_share: float = 0.0  # of its forecast, in each direction
    reserve_cost: float = 0.0
    elasticity: float = 0.0  # magnitude, of a linear demand through the forecast
    reference_price: float = 0.0  # at which that demand equals the forecast

    def bid(self, outlook: Outlook) -> PerPeriod:
        fixed = outlook.rules.price_cap if self.bid_price is None else self.bid_price
        return outlook.costs.get(self.name, fixed)

    def _share_at(self, price: PerPeriod) -> PerPeriod:
        """Of its series, what it would take at that price if it had no bid."""
        if not self.elasticity:
            return 1.0
        return np.maximum(1 - self.elasticity * (price / self.reference_price - 1), 0.0)

    def _most_mw(self, outlook: Outlook) -> Floats:
        demanded = np.maximum(outlook.power_mw[self.name], 0.0)
        return demanded * self._share_at(outlook.rules.price_floor)

    def _output(self, outlook: Outlook) -> tuple[Expression, Expression]:
        """Its output, and what it goes without of the most that it would take."""
        series, bid = outlook.power_mw[self.name], self.bid(outlook)
        demanded, steps = np.maximum(series, 0.0), self._steps(outlook.rules)
        names = [f"forgone_{n}" for n in range(1, len(steps))] + ["forgone"]
        forgone = Expression(
            {
                (
                    Variable(
                        name, share * demanded, np.minimum(price, bid), reluctance=3, pool=DEMAND
                    ),
                    0,
                ): 1.0
                for name, (share, price) in zip(names, steps, strict=True)
            }
        )
        return forgone - self._most_mw(outlook) - np.minimum(series, 0.0), forgone

    def _steps(self, rules: Rules) -> list[tuple[float, float]]:
        """Shares of its series, each with the price above which it goes without."""
        if not self.elasticity:
            return [(1.0, rules.price_cap)]
        edges = _edges(self.elasticity, self.reference_price, rules.price_floor, rules.price_cap)
        shares = np.asarray(self._share_at(edges))
        steps = zip(-np.diff(shares), (edges[1:] + edges[:-1]) / 2, strict=True)
        return [*steps, (shares[-1], rules.price_cap)]

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        output, forgone = self._output(outlook)
        if not (outlook.rules.buys_reserve and self.reserve_share > 0):
            return self._scheduling(Position(output), {})
        most = self.reserve_share * np.maximum(outlook.power_mw[self.name], 0.0)
        up = Variable("reserve_up", most, self.reserve_cost, pool="reserve").amount
        down = Variable("reserve_down", most, self.reserve_cost, pool="reserve").amount
        limits = {"headroom": up <= self._most_mw(outlook) - forgone, "footroom": down <= forgone}
        return self._scheduling(Position(output, up, down), limits)

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        (output, _), rules, limits = self._output(outlook), outlook.rules, {}
        responds = (self.bid(outlook) < rules.price_cap) | bool(self.elasticity)
        if rules.only_reserve_regulates and np.any(responds):
            # Beyond its reserve it keeps to its schedule, give or take what its demand does.
            error = outlook.power_mw[self.name] - outlook.forecast_mw[self.name]
            change, shortfall = output - position.energy + error, np.maximum(-error, 0.0)
            gone = (self._share_at(rules.price_floor) - 1) * shortfall
            up, down = (np.where(responds, room, np.inf) for room in (gone, shortfall))
            limits["up_within_reserve"] = change - position.up <= up
            limits["down_within_reserve"] = -change - position.down <= down
        return self._regulating(outlook, output, position, limits)

    def benefit(self, outlook: Outlook, output_mw: Floats) -> Floats:
        """What its consumption is worth per hour: the area under its demand curve."""
        bid, series = self.bid(outlook), outlook.power_mw[self.name]
        if not self.elasticity:
            return -output_mw * bid
        demanded = np.maximum(series, 0.0)
        below_bid = np.maximum(-output_mw - demanded * self._share_at(bid), 0.0)
        choke = self.reference_price * (1 + 1 / self.elasticity)
        top, slope = np.minimum(bid, choke), self.reference_price / self.elasticity
        triangle = slope * below_bid**2 / np.where(series > 0, 2 * series, np.inf)
        return np.asarray(-output_mw * top - triangle)

    def unserved_mw(self, outlook: Outlook, output_mw: Floats) -> Floats:
        """What it would have taken even at the price cap, and did not get."""
        cap = outlook.rules.price_cap
        firm = outlook.power_mw[self.name] * self._share_at(cap) * (self.bid(outlook) >= cap)
        return np.asarray(np.maximum(np.maximum(firm, 0.0) + np.minimum(output_mw, 0.0), 0.0))

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        return np.zeros_like(output_mw)

    def reserve_price(self) -> float:
        return self.reserve_cost

    def curtailed_mw(self, outlook: Outlook, output_mw: Floats) -> Floats:
        return np.maximum(outlook.power_mw[self.name] + output_mw, 0.0)


@cache
def _edges(elasticity: float, reference: float, floor: float, cap: float) -> Floats:
    """The prices between which a line of demand becomes steps. They are finest where it trades."""
    top, edges = min(reference * (1 + 1 / elasticity), cap), {reference}
    for end, sign in ((floor, -1), (top, 1)):
        price = reference
        while sign * (end - price) > 0:
            share = max(1 - elasticity * (price / reference - 1), 1.0)
            width = STEP * min(max(abs(price), reference / 2), share * reference / elasticity / 2)
            price += sign * width * (1 if 0 < price < 4 * reference else 10)
            edges.add(min(max(price, floor), top))
    return np.array(sorted(edges))
