"""One period of the market, as cells: sets of own offers that all meet the same prices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from agents.bilevel.problem import BiddingProblem
from market_clearing.arrays import Floats, Mask
from market_clearing.auction import Auction
from market_clearing.clearing import tie_broken_prices
from market_clearing.day_ahead import gate_scope
from market_clearing.solver import NEGLIGIBLE_PRICE, Programme, Solver


@dataclass(frozen=True, eq=False)
class Cell:
    """Optimal duals of the rivals' auctions. Any solution that they support has their prices."""

    prices: Floats  # of the products that the owner trades
    reduced_costs: Floats  # by the market's columns
    duals: Floats  # by the market's rows

    @property
    def key(self) -> bytes:
        pulls = np.append(self.reduced_costs, self.duals)
        signs = (np.sign(pulls) * (np.abs(pulls) > NEGLIGIBLE_PRICE)).astype(np.int8)
        return signs.tobytes() + (self.prices.round(4) + 0.0).tobytes()


class Stage:
    """One clearing in the sequence: some rows, met by some columns, given all the others."""

    def __init__(self, auction: Auction, columns: Mask, rows: Mask, paid: Mask) -> None:
        self.columns, self.rows = np.flatnonzero(columns), np.flatnonzero(rows)
        block = auction.structure.by_lag[0][self.rows]
        self._matrix = sparse.csr_array(block[:, self.columns])
        self.given = sparse.csr_array(block.multiply(~columns))
        price = np.where(paid, tie_broken_prices(auction), 0.0)
        by_column = (a[:, self.columns] for a in (price, auction.lower, auction.upper))
        by_row = (a[:, self.rows] for a in (auction.row_lower, auction.row_upper))
        self._periods = [
            Programme(self._matrix, *arrays) for arrays in zip(*by_column, *by_row, strict=True)
        ]
        self._solver = Solver()

    def clear(self, period: int, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The stage's own values, their reduced costs, and the duals of its rows."""
        programme, taken = self._periods[period], self.given @ values
        solution = self._solver.solve(
            replace(
                programme,
                row_lower=programme.row_lower - taken,
                row_upper=programme.row_upper - taken,
            )
        )
        return solution.values, solution.reduced_costs, solution.duals


class CellFinder:
    """Takes the periods one at a time, and the gates of each in their order."""

    def __init__(self, problem: BiddingProblem) -> None:
        self._problem = problem
        auction = problem.separated
        structure, rules = auction.structure, problem.market.rules
        self._own = problem.own_columns
        self._gates = []
        for gate in range(len(rules.gates)):
            decided, unpaid, ignored = gate_scope(structure, rules, gate)
            self._gates.append(
                Stage(auction, ~(self._own | decided), ~(problem.own_rows | ignored), ~unpaid)
            )
        apart = auction.ignoring(structure.linking)
        self._periods = [apart.window(t, t + 1).programme for t in range(auction.periods)]
        self._modes = self._own & structure.binary
        self._solver = Solver()

    def cell_at(self, period: int, own_values: Floats) -> Cell:
        structure = self._problem.market.auction.structure
        values = np.zeros(len(structure.columns))
        values[self._own] = own_values
        reduced_costs, duals = np.zeros_like(values), np.zeros(len(structure.rows))
        for stage in self._gates:
            values[stage.columns], reduced, found = stage.clear(period, values)
            _keep_pulls(reduced_costs, stage.columns, reduced)
            _keep_pulls(duals, stage.rows, found)
        return Cell(duals[self._problem.traded], reduced_costs, duals)

    def best_in(self, period: int, cell: Cell, margins: Floats, modes: Floats) -> Floats:
        """The own values within a cell that earn the most, with stores in the given modes."""
        cost, fixed = np.zeros(self._own.size), np.zeros(self._own.size)
        cost[self._own], fixed[self._own] = -margins, modes.round()
        held = self._periods[period].supporting(cell.reduced_costs, cell.duals)
        return self._solver.solve(replace(held.fixing(self._modes, fixed), cost=cost)).values[
            self._own
        ]

    def whole_horizon(self, cells: list[Cell]) -> Programme:
        """All periods at once, each within its cell, for the owner's profit."""
        problem = self._problem
        cost = np.zeros_like(problem.separated.price)
        cost[:, self._own] = -problem.margins(np.array([cell.prices for cell in cells]))
        held = problem.separated.programme.supporting(
            np.concatenate([cell.reduced_costs for cell in cells]),
            np.concatenate([cell.duals for cell in cells]),
        )
        return replace(held, cost=cost.ravel())


def _keep_pulls(pulls: Floats, at: np.ndarray, found: Floats) -> None:
    """What an earlier gate holds at a limit stays there."""
    pulls[at] = np.where(np.abs(pulls[at]) > NEGLIGIBLE_PRICE, pulls[at], found)
