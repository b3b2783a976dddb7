"""An order book, and what comes of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from market_clearing.auction import Auction, Clearing
from market_clearing.day_ahead import clear_day_ahead
from market_clearing.offers import DAY_AHEAD, GAS, Offer
from market_clearing.rules import TICK, Rules
from market_clearing.solver import Solver


@dataclass(frozen=True, eq=False)
class Outcome:
    """Offers together with their clearing."""

    offers: tuple[Offer, ...]
    clearing: Clearing

    @cached_property
    def offer_of(self) -> dict[str, Offer]:
        return {offer.unit: offer for offer in self.offers if offer.scenario < 0}


@dataclass(frozen=True, eq=False)
class OrderBook:
    """Every offer for the markets on the eve of delivery: as submitted, or as an owner expects."""

    offers: tuple[Offer, ...]
    rules: Rules
    periods: int
    hours: float  # of one period

    @cached_property
    def offer_of(self) -> dict[str, Offer]:
        return {offer.unit: offer for offer in self.offers if offer.scenario < 0}

    @cached_property
    def auction(self) -> Auction:
        return Auction.of(self.offers, self.periods)

    @cached_property
    def clearing(self) -> Clearing:
        return clear_day_ahead(self.auction, self.rules)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.offers, self.clearing)

    def expecting_gas_prices(self) -> Self:
        """With the prices that gas would have if it cleared together with energy."""
        if not any(GAS in gate and DAY_AHEAD not in gate for gate in self.rules.gates):
            return self
        auction = self.auction
        duals = Solver().solve(auction.programme).duals.reshape(self.periods, -1)
        # Plants lose a tie, rather than be scheduled for gas that cannot be had at that price.
        expected = {
            product: duals[:, row] + TICK / 100
            for row, product in enumerate(auction.structure.products)
            if product.market == GAS
        }
        book = replace(self, rules=replace(self.rules, expected=expected))
        vars(book)["auction"] = auction  # it does not depend on the rules
        return book

    def replacing(self, offers: tuple[Offer, ...]) -> Self:
        new = {(offer.unit, offer.scenario): offer for offer in offers}
        book = tuple(new.get((offer.unit, offer.scenario), offer) for offer in self.offers)
        return self if book == self.offers else replace(self, offers=book)
