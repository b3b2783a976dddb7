"""The heuristic for many dimensions: search each period for good cells, then choose among them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from agents.bilevel.cells import Cell, CellFinder
from agents.bilevel.leader import Leader
from agents.bilevel.menu import Piece, choose, present
from agents.bilevel.problem import BiddingProblem, Plan
from market_clearing.arrays import Floats
from market_clearing.binaries import solve_mixed
from market_clearing.solver import Limits, NoSolutionError, Solver

_ROUNDS = 4
_KEPT = 8
"""Cells on each period's menu, besides those that make sure of a feasible plan."""
_STEPS = (1e-3, 0.03, 0.1, 0.25, 0.5, 0.75, 1.0)


@dataclass(eq=False)
class _Candidate:
    cell: Cell
    points: list[Floats] = field(default_factory=list)  # own values, all within the cell
    refined_at: set[tuple[int, bytes]] = field(default_factory=set)
    essential: bool = False


class _Search:
    """Values a point by its profit plus the worth of what it leaves for other periods."""

    def __init__(self, problem: BiddingProblem, limits: Limits) -> None:
        self._problem, self._limits = problem, limits
        self.finder = CellFinder(problem)
        self._periods = range(problem.market.periods)
        self._found: list[dict[bytes, _Candidate]] = [{} for _ in self._periods]
        self._carry = np.zeros_like(problem.own.price)
        self._valuation = 0
        self._random = np.random.default_rng(0)  # the same bid for the same market, always
        self._extremes = self._extreme_points()
        self._units = problem.own.structure.unit_numbers

    def _extreme_points(self) -> list[Floats]:
        """Corners of what the owner can do in each period, idleness first."""
        problem, structure = self._problem, self._problem.own.structure
        apart, solver = problem.physics.ignoring(structure.linking), Solver()
        products = len(structure.products)
        pushes = [np.zeros(products), np.ones(products), -np.ones(products)]
        pushes += list(self._random.standard_normal((4 * min(products, 5), products)))
        points = []
        for push in pushes:
            cost = 1e-3 * abs(structure.sales).sum(axis=0) - push @ structure.sales
            programme = replace(apart.programme, cost=np.tile(cost, apart.periods))
            points.append(solver.solve(programme).values.reshape(apart.periods, -1))
        return points

    def value_carry(self, duals: Floats) -> None:
        """Take the worth of stored energy, and of room to ramp, from the own rows' duals."""
        own = self._problem.own
        linking = (duals * own.structure.linking).ravel()
        self._carry = (linking @ own.programme.matrix).reshape(own.price.shape)
        self._valuation += 1

    def start_from(self, values: Floats) -> None:
        """Keep a whole plan on the menus, so that they always allow one."""
        for period, point in enumerate(values):
            cell = self.finder.cell_at(period, point)
            candidate = self._found[period].setdefault(cell.key, _Candidate(cell))
            candidate.points.append(point)
            candidate.essential = True

    def explore(self, tries: int, *, afresh: bool) -> None:
        for period in self._periods:
            for candidate in self._ranked(period)[:_KEPT]:
                self._refine(period, candidate, self._best_point(period, candidate))
            for seed in self._seeds(period, tries, afresh):
                if self._limits.expired:
                    return
                cell = self.finder.cell_at(period, seed)
                candidate = self._found[period].setdefault(cell.key, _Candidate(cell))
                self._refine(period, candidate, seed)

    def widen(self, duals: Floats) -> None:
        """Find how much more or less energy each cell on the menus allows, so that they add up."""
        shortlist, own = self.shortlist(), self._problem.own
        scale = np.abs(self._problem.truthful.prices).max() * own.structure.linking
        for shift in (-scale, scale, 0.0) if scale.any() else ():
            self.value_carry(duals + shift)
            for period, candidates in enumerate(shortlist):
                for candidate in candidates:
                    self._refine(period, candidate, self._best_point(period, candidate))

    def _seeds(self, period: int, tries: int, afresh: bool) -> Iterator[Floats]:
        extremes = [points[period] for points in self._extremes]
        if afresh:
            yield from extremes
        for neighbour in (period - 1, period + 1):
            if neighbour in self._periods:
                yield self._best_point(neighbour, self._ranked(neighbour)[0])
        for _ in range(tries):
            ranked = self._ranked(period)
            start = ranked[min(self._random.geometric(0.5), len(ranked)) - 1]
            point = self._best_point(period, start)
            # Every third step is a retreat, which is where better prices are.
            towards = self._random.integers(len(extremes)) if self._random.random() > 1 / 3 else 0
            step = self._random.choice(_STEPS) * (extremes[towards] - point)
            if self._random.random() < 0.5:
                step *= self._units == self._random.integers(self._units.max() + 1)
            yield point + step

    def _refine(self, period: int, candidate: _Candidate, seed: Floats) -> None:
        modes = seed[self._problem.own.structure.binary].round()
        if (attempt := (self._valuation, (modes + 0.0).tobytes())) in candidate.refined_at:
            return
        candidate.refined_at.add(attempt)
        with suppress(NoSolutionError):  # the owner cannot reach that cell in those modes
            margins = self._margins(period, candidate.cell)
            point = self.finder.best_in(period, candidate.cell, margins, seed)
            if not any(np.abs(point - known).max() < 1e-7 for known in candidate.points):
                candidate.points.append(point)

    def _margins(self, period: int, cell: Cell) -> Floats:
        own = self._problem.own
        earned = cell.prices @ self._problem.dense_sales
        return np.asarray(earned - own.price[period] + self._carry[period])

    def _scores(self, period: int, candidate: _Candidate) -> Floats:
        given = candidate.cell.prices @ self._problem.given_positions[period]
        return np.asarray(
            np.array(candidate.points) @ self._margins(period, candidate.cell) + given
        )

    def _best_point(self, period: int, candidate: _Candidate) -> Floats:
        return candidate.points[int(self._scores(period, candidate).argmax())]

    def _ranked(self, period: int) -> list[_Candidate]:
        reached = (candidate for candidate in self._found[period].values() if candidate.points)
        return sorted(reached, key=lambda candidate: -self._scores(period, candidate).max())

    def shortlist(self) -> list[list[_Candidate]]:
        return [
            [
                each
                for rank, each in enumerate(self._ranked(period))
                if rank < _KEPT or each.essential
            ]
            for period in self._periods
        ]

    def menus(self, shortlist: list[list[_Candidate]]) -> list[list[Piece]]:
        problem = self._problem
        return [
            [
                Piece(each.cell.prices, np.array(each.points) @ problem.dense_sales.T + given)
                for each in candidates
            ]
            for candidates, given in zip(shortlist, problem.given_positions, strict=True)
        ]


def plan_by_candidates(problem: BiddingProblem, limits: Limits) -> Plan:
    search, leader = _Search(problem, limits), Leader(problem)
    search.start_from(problem.truthful.values)
    leader.takes(problem.truthful.prices)
    duals = leader.relaxed_duals()
    tries = 4 + 2 * min(len(problem.traded), 6)
    for round_ in range(_ROUNDS):
        search.value_carry(duals)
        search.explore(tries, afresh=round_ == 0)
        if limits.expired:
            break
        if problem.own.structure.linking.any():
            present(leader, search.menus(search.shortlist()))
            duals = (duals + leader.relaxed_duals()) / 2  # undamped, they swing between extremes

    search.widen(duals)
    shortlist = search.shortlist()
    plan, picked = choose(leader, search.menus(shortlist), limits.with_grace())
    cells = [candidates[pick].cell for candidates, pick in zip(shortlist, picked, strict=True)]
    with suppress(NoSolutionError):
        plan = _best_within(problem, search.finder, cells, limits.with_grace())
    return replace(plan, bound=None, timed_out=limits.expired)


def _best_within(
    problem: BiddingProblem, finder: CellFinder, cells: list[Cell], limits: Limits
) -> Plan:
    own = np.tile(problem.own_columns, len(cells))
    binary = own & np.tile(problem.market.auction.structure.binary, len(cells))
    found = solve_mixed(finder.whole_horizon(cells), binary, Solver(), limits)
    prices = np.array([cell.prices for cell in cells])
    return problem.plan(found.values[own].reshape(len(cells), -1), prices)
