"""The Mesa agent that runs the grid and clears the markets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import mesa

from agents.assets.outlook import Outlook
from agents.participant import Participant
from market_clearing.algebra import Expression
from market_clearing.auction import Clearing
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.day_ahead import clear_gate
from market_clearing.grid import GRID, grid_name, grid_offer
from market_clearing.network import Network
from market_clearing.offers import SCHEDULED_IN, Offer
from market_clearing.rules import Rules


class SystemOperator(Participant):
    """`networks` go by the name of their real-time market."""

    def __init__(self, model: mesa.Model, networks: Mapping[str, Network], rules: Rules) -> None:
        super().__init__(model, GRID)
        self.rules, self._networks = rules, networks

    def day_ahead_offers(self, outlook: Outlook) -> list[Offer]:
        return [
            grid_offer(network, self.rules, SCHEDULED_IN[market], shares=outlook.shares)
            for market, network in self._networks.items()
        ]

    def clear(self, book: OrderBook, gate: int, before: Clearing | None) -> Clearing:
        return clear_gate(book.auction, book.rules, gate, before, like=book.like)

    def open_balancing(
        self, offers: Iterable[Offer], day_ahead: Outcome, outlook: Outlook
    ) -> BalancingMarket:
        grids = self.real_time_offers(outlook, day_ahead)
        return BalancingMarket((*offers, *grids), outlook.periods, self.rules)

    def real_time_offers(self, outlook: Outlook, day_ahead: OrderBook | Outcome) -> list[Offer]:
        """Changes from the schedule: as it cleared, or else whatever it turns out to be."""
        offers = []
        for market, network in self._networks.items():
            sales = day_ahead.offer_of[grid_name(market)].sales
            scheduled = {product.location: sold for product, sold in sales.items()}
            if isinstance(day_ahead, Outcome):
                read = day_ahead.clearing.read
                scheduled = {bus: Expression({}, read(sold)) for bus, sold in scheduled.items()}
            offers.append(
                grid_offer(network, self.rules, market, outlook.scenario, scheduled, outlook.shares)
            )
        return offers
