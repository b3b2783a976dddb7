"""An order book, and what comes of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from market_clearing.auction import Auction, Clearing
from market_clearing.day_ahead import clear_day_ahead
from market_clearing.offers import Offer
from market_clearing.rules import Rules


@dataclass(frozen=True, eq=False)
class Outcome:
    """Offers together with their clearing."""

    offers: tuple[Offer, ...]
    clearing: Clearing

    @cached_property
    def offer_of(self) -> dict[str, Offer]:
        return {offer.unit: offer for offer in self.offers}


@dataclass(frozen=True, eq=False)
class OrderBook:
    """Every offer for the markets on the eve of delivery: as submitted, or as an owner expects."""

    offers: tuple[Offer, ...]
    rules: Rules
    periods: int
    hours: float  # of one period

    @cached_property
    def offer_of(self) -> dict[str, Offer]:
        return {offer.unit: offer for offer in self.offers}

    @cached_property
    def auction(self) -> Auction:
        return Auction.of(self.offers, self.periods)

    @cached_property
    def clearing(self) -> Clearing:
        return clear_day_ahead(self.auction, self.rules)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.offers, self.clearing)

    def replacing(self, offers: tuple[Offer, ...]) -> Self:
        new = {(offer.unit, offer.scenario): offer for offer in offers}
        book = tuple(new.get((offer.unit, offer.scenario), offer) for offer in self.offers)
        return self if book == self.offers else replace(self, offers=book)
