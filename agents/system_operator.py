"""The Mesa agent that runs the grid and clears the markets."""

from __future__ import annotations

from collections.abc import Iterable

import mesa

from agents.assets.base import Outlook
from market_clearing.algebra import Expression
from market_clearing.auction import Clearing
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.day_ahead import clear_gate
from market_clearing.grid import GRID, grid_offer
from market_clearing.network import Network
from market_clearing.offers import BALANCING, DAY_AHEAD, Offer
from market_clearing.reserve import reserve_demand
from market_clearing.rules import Rules


class SystemOperator(mesa.Agent):  # type: ignore[misc]
    def __init__(self, model: mesa.Model, network: Network, rules: Rules) -> None:
        super().__init__(model)
        self.name, self.network, self.rules = GRID, network, rules
        self._grid = grid_offer(network, rules, DAY_AHEAD)

    def order_book(self, outlook: Outlook, offers: Iterable[Offer]) -> OrderBook:
        """The owners' offers, with the grid's and the demand for reserve."""
        book = [*offers, self._grid]
        if self.rules.buys_reserve:
            book.append(reserve_demand(*outlook.reserve_mw, self.rules))
        return OrderBook(tuple(book), self.rules, outlook.periods, outlook.hours)

    def clear(self, book: OrderBook, gate: int, before: Clearing | None) -> Clearing:
        return clear_gate(book.auction, self.rules, gate, before)

    def scenario_offer(self, scenario: int) -> Offer:
        scheduled = {product.location: sold for product, sold in self._grid.sales.items()}
        return grid_offer(self.network, self.rules, BALANCING, scenario, scheduled)

    def open_balancing(
        self, offers: Iterable[Offer], day_ahead: Outcome, periods: int
    ) -> BalancingMarket:
        scheduled = {
            product.location: Expression({}, day_ahead.clearing.read(sold))
            for product, sold in self._grid.sales.items()
        }
        grid = grid_offer(self.network, self.rules, BALANCING, scheduled=scheduled)
        return BalancingMarket((*offers, grid), periods, self.rules)
