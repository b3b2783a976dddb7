"""The Mesa agent that runs the grid and clears the markets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import mesa

from agents.participant import Participant
from market_clearing.algebra import Expression
from market_clearing.auction import Clearing
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.day_ahead import clear_gate
from market_clearing.grid import GRID, grid_offer
from market_clearing.network import Network
from market_clearing.offers import NO_SCENARIO, SCHEDULED_IN, Offer
from market_clearing.rules import Rules


class SystemOperator(Participant):
    """`networks` go by the name of their real-time market."""

    def __init__(self, model: mesa.Model, networks: Mapping[str, Network], rules: Rules) -> None:
        super().__init__(model, GRID)
        self.rules, self._networks = rules, networks
        self.grids = [grid_offer(each, rules, SCHEDULED_IN[m]) for m, each in networks.items()]

    def clear(self, book: OrderBook, gate: int, before: Clearing | None) -> Clearing:
        return clear_gate(book.auction, book.rules, gate, before)

    def open_balancing(
        self, offers: Iterable[Offer], day_ahead: Outcome, periods: int
    ) -> BalancingMarket:
        grids = self.real_time_offers(NO_SCENARIO, day_ahead)
        return BalancingMarket((*offers, *grids), periods, self.rules)

    def real_time_offers(self, scenario: int, day_ahead: Outcome | None = None) -> list[Offer]:
        """Changes from the schedule: as it cleared, or else whatever it turns out to be."""
        offers = []
        for (market, network), grid in zip(self._networks.items(), self.grids, strict=True):
            scheduled = {product.location: sold for product, sold in grid.sales.items()}
            if day_ahead:
                scheduled = {
                    product.location: Expression({}, day_ahead.clearing.read(sold))
                    for product, sold in day_ahead.offer_of[grid.unit].sales.items()
                }
            offers.append(grid_offer(network, self.rules, market, scenario, scheduled))
        return offers
