"""The Mesa agent that runs the grid and clears the markets."""

from __future__ import annotations

from collections.abc import Iterable

import mesa

from agents.assets.base import Outlook
from market_clearing.algebra import Expression
from market_clearing.auction import Clearing
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.certificates import certificate_limits
from market_clearing.day_ahead import clear_gate
from market_clearing.grid import GRID, grid_offer
from market_clearing.network import Network
from market_clearing.offers import BALANCING, GAS_BALANCING, NO_SCENARIO, SCHEDULED_IN, Offer
from market_clearing.reserve import reserve_demand
from market_clearing.rules import Rules


class SystemOperator(mesa.Agent):  # type: ignore[misc]
    def __init__(
        self, model: mesa.Model, network: Network, gas_network: Network | None, rules: Rules
    ) -> None:
        super().__init__(model)
        self.name, self.rules = GRID, rules
        self.profit = 0.0  # on the last day
        self._networks = {BALANCING: network} | (
            {GAS_BALANCING: gas_network} if gas_network else {}
        )
        self._grids = [
            grid_offer(each, rules, SCHEDULED_IN[m]) for m, each in self._networks.items()
        ]

    def order_book(self, outlook: Outlook, offers: Iterable[Offer]) -> OrderBook:
        """The owners' offers, with the operator's own."""
        book = [*offers, *self._grids]
        if self.rules.buys_reserve:
            book.append(reserve_demand(*outlook.reserve_mw, self.rules))
        if self.rules.certificate_share:
            book.append(certificate_limits(self.rules))
        return OrderBook(tuple(book), self.rules, outlook.periods, outlook.hours)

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
        for (market, network), grid in zip(self._networks.items(), self._grids, strict=True):
            scheduled = {product.location: sold for product, sold in grid.sales.items()}
            if day_ahead:
                scheduled = {
                    product.location: Expression({}, day_ahead.clearing.read(sold))
                    for product, sold in day_ahead.offer_of[grid.unit].sales.items()
                }
            offers.append(grid_offer(network, self.rules, market, scenario, scheduled))
        return offers
