"""The balancing market: one period at a time, each starting where the last one ended."""

from __future__ import annotations

import numpy as np

from market_clearing.auction import Auction, Clearing
from market_clearing.book import Outcome
from market_clearing.clearing import clear
from market_clearing.offers import Offer
from market_clearing.rules import Rules
from market_clearing.solver import Solver


class BalancingMarket:
    """Clears a day's standing offers period by period, never looking at a later one."""

    def __init__(self, offers: tuple[Offer, ...], periods: int, rules: Rules) -> None:
        self.offers = offers
        self.auction = auction = Auction.of(offers, periods)
        self.period = 0
        self._rules = rules
        self._solver = Solver()
        self._values = np.zeros_like(auction.price)
        self._prices = np.zeros((auction.periods, len(auction.structure.products)))

    def upcoming(self) -> Auction:
        """The standing offers for the next period."""
        return self.auction.window(self.period, self.period + 1, self._values)

    def clear_next(self, upcoming: Auction) -> None:
        """Clear the standing offers, as owners have revised them."""
        result = clear(upcoming, self._rules, self._solver)
        self._values[self.period], self._prices[self.period] = result.values[0], result.prices[0]
        self.period += 1

    @property
    def outcome(self) -> Outcome:
        """Periods that have not cleared are zero."""
        return Outcome(self.offers, Clearing(self.auction.structure, self._values, self._prices))
