"""One owner's bilevel problem: its own offers, and the auction that it believes it faces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from market_clearing.arrays import Floats, Indices, Mask
from market_clearing.auction import Auction
from market_clearing.book import OrderBook, Outcome
from market_clearing.offers import Offer
from market_clearing.solver import FEASIBILITY, Solver


@dataclass(frozen=True, eq=False)
class Plan:
    """What an owner means to do, and the prices it expects for it."""

    values: Floats  # of its own columns
    prices: Floats  # of the products that it trades
    profit: float
    bound: float | None = None  # on the profit of any plan, in the market as modelled
    timed_out: bool = False


@dataclass(frozen=True, eq=False)
class BiddingProblem:
    """A *position* is the owner's net sale of each product that it trades."""

    market: OrderBook  # as the owner expects it, with its own units offered truthfully
    units: frozenset[str]

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        return tuple(offer for offer in self.market.offers if offer.unit in self.units)

    @cached_property
    def own(self) -> Auction:
        """The owner's physics and costs. Its columns are in the same order as in the market."""
        return Auction.of(self.offers, self.market.periods)

    @cached_property
    def physics(self) -> Auction:
        """The same, free to take any position."""
        structure = self.own.structure
        return self.own.ignoring(np.arange(len(structure.rows)) < len(structure.products))

    @cached_property
    def own_columns(self) -> Mask:
        return self.market.auction.structure.columns_of(self.units)

    @cached_property
    def own_rows(self) -> Mask:
        return self.market.auction.structure.rows_of(self.units)

    @cached_property
    def traded(self) -> Indices:
        """The market's rows for the products that the owner trades."""
        products = self.market.auction.structure.products
        return np.array([products.index(product) for product in self.own.structure.products])

    @cached_property
    def given_positions(self) -> Floats:
        """The part of the position that is no choice, such as the owner's load."""
        return -self.own.row_lower[:, : len(self.traded)]

    @cached_property
    def dense_sales(self) -> Floats:
        return np.asarray(self.own.structure.sales.toarray())

    def positions(self, values: Floats) -> Floats:
        return np.asarray(values @ self.own.structure.sales.T + self.given_positions)

    def margins(self, prices: Floats) -> Floats:
        """What a unit of each own column earns per hour, net of its cost."""
        return np.asarray(prices @ self.own.structure.sales - self.own.price)

    def profit(self, values: Floats, prices: Floats) -> float:
        hourly = (self.margins(prices) * values).sum() + (prices * self.given_positions).sum()
        return float(self.market.hours * hourly)

    def plan(self, values: Floats, prices: Floats) -> Plan:
        return Plan(values, prices, self.profit(values, prices))

    @cached_property
    def truthful(self) -> Plan:
        clearing = self.market.clearing
        return self.plan(clearing.values[:, self.own_columns], clearing.prices[:, self.traded])

    def paid(self, outcome: Outcome) -> float:
        """The profit, at true costs, from a clearing in which the owner offered as it liked."""
        structure, clearing = self.own.structure, outcome.clearing
        # Offering changes a variable's price, or splits it, but keeps its label.
        column_of = {label: column for column, label in enumerate(structure.columns)}
        values = np.zeros_like(self.own.price)
        for column in np.flatnonzero(clearing.structure.columns_of(self.units)):
            values[:, column_of[clearing.structure.columns[column]]] += clearing.values[:, column]
        return self.profit(values, clearing.prices[:, self.traded])

    @property
    def in_sequence(self) -> bool:
        return len(self.market.rules.gates) > 1

    @property
    def dimensions(self) -> int:
        """The number of products in which the owner has a choice."""
        least, most = self.position_range
        return int((most - least > FEASIBILITY).any(axis=0).sum())

    @cached_property
    def position_range(self) -> tuple[Floats, Floats]:
        """The least and most of each product that the owner can sell, a period at a time."""
        apart, solver = self.physics.ignoring(self.own.structure.linking), Solver()

        def furthest(product: int, sign: float) -> Floats:
            push = np.tile(-sign * self.own.structure.sales[[product]].toarray(), apart.periods)
            values = solver.solve(replace(apart.programme, cost=push.ravel())).values
            return self.positions(values.reshape(apart.periods, -1))[:, product]

        products = range(len(self.traded))
        least, most = (np.column_stack([furthest(k, sign) for k in products]) for sign in (-1, 1))
        return least, most

    def facing(self, auction: Auction, positions: Floats) -> Auction:
        """What is left of the market's `auction` for the rivals, once the owner has sold."""
        shift = np.zeros_like(auction.row_lower)
        shift[:, self.traded] = self.given_positions - positions
        rivals = auction.fixing(self.own_columns, 0.0).ignoring(self.own_rows)
        return replace(
            rivals, row_lower=rivals.row_lower + shift, row_upper=rivals.row_upper + shift
        )

    @cached_property
    def coupled(self) -> bool:
        """Whether rivals tie one period to another."""
        auction = self.market.auction
        structure = auction.structure
        trades = (auction.upper > auction.lower).any(axis=0) & (structure.pools >= 0)
        active = {structure.columns[column].unit for column in np.flatnonzero(trades)}
        return bool((structure.linking & structure.rows_of(active - self.units)).any())

    @cached_property
    def separated(self) -> Auction:
        """The market with rivals' ramps dropped, and their stores held at the truthful dispatch."""
        auction = self.market.auction
        structure = auction.structure
        held = units_with_memory(auction) - self.units
        loosened = auction.ignoring(structure.linking & ~self.own_rows | structure.rows_of(held))
        if not held:
            return loosened
        return loosened.fixing(structure.columns_of(held), self.market.clearing.values)


def units_with_memory(auction: Auction) -> set[str]:
    """The units, such as stores, whose periods are tied by an equation rather than a limit."""
    structure = auction.structure
    exact = structure.linking & (auction.row_lower == auction.row_upper).all(axis=0)
    return {structure.rows[row].unit for row in np.flatnonzero(exact)}
