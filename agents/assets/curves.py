"""Units whose offers are given: neighbouring markets, or real bids."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.assets.base import Asset, Position, State, holding_premiums, regulation
from agents.assets.outlook import Curve, Outlook
from agents.assets.supply import Steps
from market_clearing.algebra import Expression, Variable
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.offers import Offer
from market_clearing.solver import FEASIBILITY


@dataclass(frozen=True, kw_only=True)
class OfferCurve(Asset):
    """Sells and buys in steps that the input gives. Their prices count as its costs and values."""

    kind: ClassVar[str] = "offer_curve"

    def steps(self, outlook: Outlook) -> Steps:
        """Those in which it sells."""
        sells, _ = outlook.curves[self.name]
        return list(zip(sells.mw.T, sells.prices.T, strict=True))

    def dearest_cost(self, outlook: Outlook) -> float:
        sells, _ = outlook.curves[self.name]
        return float(np.abs(sells.prices[sells.mw > 0]).max(initial=0.0))

    def _output(self, outlook: Outlook) -> Expression:
        terms = {}
        sides = zip(("sale", "purchase"), (1.0, -1.0), outlook.curves[self.name], strict=True)
        for name, sign, (mw, prices) in sides:
            pool = "supply" if sign > 0 else "consumption"
            for step in np.flatnonzero(mw.any(axis=0) | (np.arange(mw.shape[1]) == 0)):
                size, price = mw[:, step], sign * prices[:, step]
                terms[Variable(f"{name}_{step + 1}", size, price, pool=pool), 0] = sign
        return Expression(terms)

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        return self._scheduling(Position(self._output(outlook)), {})

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        premiums: tuple[PerPeriod, PerPeriod] = 0.0, 0.0
        if day_ahead_price is not None:
            up, down = (
                self._price_at(outlook, position.energy.constant + nudge)
                for nudge in (FEASIBILITY, -FEASIBILITY)
            )
            premiums = holding_premiums(outlook.rules, day_ahead_price, up, down)
        output, within = self._output(outlook), outlook.rules.only_reserve_regulates
        limits = regulation(output, position, *premiums, within_reserve=within)
        return self._regulating(outlook, output, position, limits)

    def _as_supply(self, outlook: Outlook) -> tuple[Floats, Curve]:
        """To buy less is to sell: the net output at which each step begins, and the steps."""
        sells, buys = outlook.curves[self.name]
        mw, prices = np.hstack([sells.mw, buys.mw]), np.hstack([sells.prices, buys.prices])
        order = np.argsort(prices, axis=1, kind="stable")
        mw, prices = (np.take_along_axis(each, order, axis=1) for each in (mw, prices))
        return mw.cumsum(axis=1) - mw - buys.mw.sum(axis=1, keepdims=True), Curve(mw, prices)

    def _price_at(self, outlook: Outlook, output_mw: PerPeriod) -> Floats:
        starts, (_, prices) = self._as_supply(outlook)
        step = ((output_mw > starts.T).sum(axis=0) - 1).clip(min=0)
        return np.asarray(prices[np.arange(len(prices)), step])

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        starts, (mw, prices) = self._as_supply(outlook)
        _, buys = outlook.curves[self.name]
        used = np.clip(output_mw[:, None] - starts, 0.0, mw)
        return np.asarray((used * prices).sum(axis=1) - (buys.mw * buys.prices).sum(axis=1))
