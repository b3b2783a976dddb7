"""Units whose offers are given: neighbouring markets, or real bids."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from agents.assets.base import Asset, Outlook, Position, State
from market_clearing.arrays import Floats
from market_clearing.offers import Offer


@dataclass(frozen=True, kw_only=True)
class OfferCurve(Asset):
    """Sells and buys in steps that the input gives for each period."""

    kind: ClassVar[str] = "offer_curve"

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        raise NotImplementedError

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        raise NotImplementedError

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        raise NotImplementedError
