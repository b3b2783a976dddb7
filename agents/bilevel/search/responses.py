"""Regions that reach into real time: the owner's answer in each scenario, given its schedule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from agents.bilevel.exact.curves import Stretch, Tangent, Tracer, trace
from agents.bilevel.problem import Scope
from agents.bilevel.search.critical_regions import SCORE_DECIMALS, CriticalRegion, RegionFinder
from agents.bilevel.stages import Stage
from agents.bilevel.two_stage import TwoStageProblem, scheduled
from market_clearing.arrays import Floats
from market_clearing.rules import TICK
from market_clearing.solver import Solution, Solver


class _RealTimeRegions(RegionFinder):
    _problem: TwoStageProblem

    def __init__(self, problem: TwoStageProblem) -> None:
        super().__init__(problem)
        structure = self._apart.structure
        *self._gates, self._rivals = self._stages
        columns, rows = structure.column_scenarios >= 0, structure.row_scenarios >= 0
        self._together = Stage(self._apart, Scope(columns, rows, self._apart.price))
        self._regulating = np.flatnonzero(self._own & columns)
        self._among = self._own[columns]  # the own columns, among those of `_together`
        self._sales = problem.dense_sales[:, problem.regulating]


class FreshOfferRegions(_RealTimeRegions):
    """In each scenario, the best answer lies between holding the schedule and offering at cost."""

    def __init__(self, problem: TwoStageProblem) -> None:
        super().__init__(problem)
        structure, own = self._apart.structure, problem.own
        self._count = len(problem.probabilities)
        self._of_own = structure.column_scenarios[self._regulating]
        self._of_column = structure.column_scenarios[self._rivals.columns]
        self._of_row = structure.row_scenarios[self._rivals.rows]
        self._balancing = problem.objective.product_part > 0
        self._of_product = problem.objective.product_part[self._balancing] - 1
        self._priced = np.searchsorted(self._rivals.rows, problem.traded[self._balancing])
        apart = own.ignoring(own.structure.linking | (own.structure.row_scenarios < 0))
        holding = [
            apart.window(t, t + 1).aiming(0.0, problem.steadiness) for t in range(own.periods)
        ]
        self._holding = [replace(each, matrix=holding[0].matrix) for each in holding]
        self._holder = Solver()

    def regions_near(self, period: int, own_values: Floats, worth: Floats) -> list[CriticalRegion]:
        problem = self._problem
        region, values = self._cleared(period, own_values, self._gates)
        worth = worth[problem.regulating]
        held = self._held(period, own_values)
        cost = self._together.cost(period).copy()
        cost[self._among] = -worth
        truthful = self._together.clear(period, values, cost).values[self._among]

        start = problem.dense_sales @ held + problem.given_positions[period]
        step = truthful - held[problem.regulating]
        moved = (self._sales @ step)[self._balancing]
        lengths = np.bincount(self._of_product, np.abs(moved), self._count).astype(float)
        step /= np.maximum(lengths, 1e-9)[self._of_own]
        moved /= np.maximum(lengths, 1e-9)[self._of_product]
        gain = np.bincount(self._of_own, worth * step, self._count)
        solutions, curves = self._trace(
            period, values, held[problem.regulating], step, moved, lengths
        )

        prices = np.array([solution.duals[self._priced] for solution in solutions])
        member = np.eye(self._count)[self._of_product]
        base, rate = (prices * start[self._balancing]) @ member, (prices * moved) @ member + gain
        best = np.array(
            [
                max(
                    (round(base[probe, s] + rate[probe, s] * at, SCORE_DECIMALS), probe)
                    for first, last, probe in curve
                    for at in (first, last)
                )[1]
                for s, curve in enumerate(curves)
            ]
        )
        reduced_costs, duals = np.zeros(self._of_column.size), np.zeros(self._of_row.size)
        for probe in set(best):
            columns, rows = best[self._of_column] == probe, best[self._of_row] == probe
            reduced_costs[columns] = solutions[probe].reduced_costs[columns]
            duals[rows] = solutions[probe].duals[rows]
        region.add(self._rivals, reduced_costs, duals)
        return [region]

    def _held(self, period: int, own_values: Floats) -> Floats:
        holding = self._holding[period]
        spare = holding.cost.size - own_values.size
        ahead = np.pad(~self._problem.regulating, (0, spare))
        found = self._holder.solve(holding.fixing(ahead, np.pad(own_values, (0, spare))))
        return found.values[: own_values.size]

    def _trace(
        self,
        period: int,
        values: Floats,
        held: Floats,
        step: Floats,
        moved: Floats,
        lengths: Floats,
    ) -> tuple[list[Solution], list[list[Stretch[int]]]]:
        """Every scenario's curve at once. A stretch holds the number of its solution."""
        tracers: dict[int, Tracer[int]] = {
            s: trace(0.0, length) for s, length in enumerate(lengths.tolist())
        }
        at = np.array([next(tracer) for tracer in tracers.values()])
        solutions: list[Solution] = []
        curves: list[list[Stretch[int]]] = [[] for _ in tracers]
        while tracers:
            values[self._regulating] = held + at[self._of_own] * step
            solution = self._rivals.clear(period, values)
            spent = self._rivals.cost(period) * solution.values
            costs = np.bincount(self._of_column, spent, self._count).tolist()
            paid = solution.duals[self._priced] * moved
            slopes = (-np.bincount(self._of_product, paid, self._count)).tolist()
            for s, tracer in list(tracers.items()):
                try:
                    at[s] = tracer.send(Tangent(at[s], costs[s], slopes[s], len(solutions)))
                except StopIteration as traced:
                    curves[s] = traced.value
                    del tracers[s]
            solutions.append(solution)
        return solutions, curves


class BoundOfferRegions(_RealTimeRegions):
    """One price at each bus serves the day-ahead offer, and all regulation in every scenario."""

    _LEVELS, _KEPT = 7, 3

    def __init__(self, problem: TwoStageProblem) -> None:
        super().__init__(problem)
        products = problem.own.structure.products
        self._energy = [
            products.index(scheduled(products[k])) for k in problem.balancing_products[0]
        ]

    def region_at(self, period: int, own_values: Floats) -> CriticalRegion:
        """No price is known to give these values, so the owner offers no regulation there."""
        region = super().region_at(period, own_values)
        region.only = own_values
        return region

    def regions_near(self, period: int, own_values: Floats, worth: Floats) -> list[CriticalRegion]:
        problem, rules = self._problem, self._problem.market.rules
        region, values = self._cleared(period, own_values, self._gates)
        given = problem.given_positions[period]
        ahead = np.where(problem.regulating, 0.0, own_values)
        sold = problem.dense_sales @ ahead + given
        # An offer must be priced to win its day-ahead award.
        energy, price = sold[self._energy], region.prices[self._energy]
        least = np.where(energy < -1e-6, price + TICK, rules.price_floor + TICK)
        most = np.where(energy > 1e-6, price - TICK, rules.price_cap - TICK)
        weights = np.append(0.0, problem.probabilities)
        balancing = problem.objective.product_part > 0
        priced = np.searchsorted(self._together.rows, problem.traded[balancing])

        tried: dict[bytes, tuple[float, Floats, Solution]] = {}
        levels = [least, most]
        for level in levels:
            offer = np.minimum(np.maximum(level, least), most).round(6)
            if offer.tobytes() in tried or len(tried) >= self._LEVELS:
                continue
            cost = self._together.cost(period).copy()
            cost[self._among] = problem.regulation_prices(period, offer)
            solution = self._together.clear(period, values, cost)
            own = solution.values[self._among]
            revenue = solution.duals[priced] * (sold + self._sales @ own)[balancing]
            score = weights[problem.objective.product_part[balancing]] @ revenue
            score += (weights[problem.objective.column_part] * worth)[problem.regulating] @ own
            tried[offer.tobytes()] = round(score, SCORE_DECIMALS), offer, solution
            # The prices worth trying are those that undercut, or just miss, a rival's.
            for seen in np.unique(solution.duals[priced].round(6)):
                if np.abs(seen - offer).min() > 1.5 * TICK:
                    levels += [seen - TICK + 0 * offer, seen + TICK + 0 * offer]

        best = sorted(tried.values(), key=lambda each: -each[0])[: self._KEPT]
        return [self._offering(region, offer, solution) for _, offer, solution in best]

    def _offering(self, ahead: CriticalRegion, offer: Floats, solution: Solution) -> CriticalRegion:
        region = CriticalRegion(ahead.reduced_costs.copy(), ahead.duals.copy(), ahead.traded, offer)
        region.add(self._together, solution.reduced_costs, solution.duals)
        # Day-ahead energy that would be refused at this price stays unsold.
        refused = (offer - ahead.prices[self._energy]) @ self._problem.dense_sales[self._energy] > 0
        region.reduced_costs[np.flatnonzero(self._own)[refused]] = 1.0
        return region

    def offer_prices(self, regions: list[CriticalRegion]) -> Floats:
        silent = np.full(len(self._energy), np.nan)
        return np.array([silent if c.offer_prices is None else c.offer_prices for c in regions])
