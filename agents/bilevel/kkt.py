"""The papers' method: the auction's optimality conditions with big-M, derived from its arrays."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from agents.bilevel.leader import Leader, bounded, linear, row_sums
from agents.bilevel.problem import BiddingProblem, Plan
from market_clearing.arrays import Floats, Mask
from market_clearing.auction import Auction
from market_clearing.solver import Limits

_WIDENINGS = (1.0, 10.0, 100.0)


def plan_by_kkt(problem: BiddingProblem, limits: Limits) -> Plan:
    """Solve with bounds taken from the data, and again with wider ones for as long as one binds."""
    before: Plan | None = None
    for widening in _WIDENINGS:
        conditions = OptimalityConditions(problem, widening)
        plan = conditions.solve(limits)
        # Spare freedom can park a multiplier at its bound; then a wider one gains nothing.
        no_gain = before and plan.profit <= before.profit + limits.gap * abs(before.profit) + 1e-6
        if no_gain or not conditions.a_bound_binds():
            return plan
        if plan.timed_out:
            break
        before = plan
    return replace(plan, bound=None)


class OptimalityConditions:
    """Adds the rivals' auction to the leader's model, as primal, dual and complementarity."""

    def __init__(self, problem: BiddingProblem, widening: float) -> None:
        self._problem = problem
        self.leader = Leader(problem)
        self._block = block = self.leader.model.market = pyo.Block()
        block.awards = pyo.VarList()
        block.duals = pyo.VarList()
        block.at_limit = pyo.VarList(domain=pyo.Binary)
        block.primal = pyo.ConstraintList()
        block.stationarity = pyo.ConstraintList()
        block.complementarity = pyo.ConstraintList()
        self._guessed: list[tuple[Any, float]] = []

        rules = problem.market.rules
        rivals = problem.facing(problem.market.auction, np.zeros_like(problem.given_positions))
        self._price_guess = widening * 2 * (rules.price_cap - rules.price_floor)
        self._quantity_guess = widening * _all_quantities(problem.market.auction)
        self._awards, self._activity = self._primal(rivals)
        duals, paid_to_leader = self._dual(rivals)
        self._prices = duals.reshape(rivals.periods, -1)[:, problem.traded]
        self.leader.earns(paid_to_leader)

    def solve(self, limits: Limits) -> Plan:
        bound, timed_out = self.leader.solve(limits)
        prices = np.array([[pyo.value(price) for price in row] for row in self._prices])
        return replace(self.leader.plan(prices), bound=bound, timed_out=timed_out)

    def a_bound_binds(self) -> bool:
        return any(pyo.value(term) > 0.999 * guess for term, guess in self._guessed)

    def _primal(self, rivals: Auction) -> tuple[Any, Any]:
        programme = rivals.programme
        awards = np.empty(programme.cost.size, dtype=object)
        for column, bounds in enumerate(zip(programme.lower, programme.upper, strict=True)):
            awards[column] = self._block.awards.add()
            awards[column].bounds = float(bounds[0]), float(bounds[1])
        activity = row_sums(programme.matrix, awards)
        activity.reshape(rivals.periods, -1)[:, self._problem.traded] += self.leader.positions
        for row in np.flatnonzero(_limited(rivals)):
            limits = programme.row_lower[row], programme.row_upper[row]
            self._block.primal.add(bounded(limits[0], activity[row], limits[1]))
        return awards, activity

    def _dual(self, rivals: Auction) -> tuple[Any, Any]:
        """The rows' duals and, by strong duality, what they pay the leader."""
        programme = rivals.programme
        duals = np.empty(programme.row_lower.size, dtype=object)
        dual_objective = []
        for row in np.flatnonzero(_limited(rivals)):
            duals[row] = self._block.duals.add()
            lower, upper = programme.row_lower[row], programme.row_upper[row]
            if lower == upper:
                dual_objective.append(float(lower) * duals[row])
            else:
                pull, worth = self._multipliers(self._activity[row], lower, upper, np.inf, np.inf)
                self._block.stationarity.add(duals[row] == pull)
                dual_objective.append(worth)

        limited = _limited(rivals)
        most_dear, most_cheap = self._reduced_cost_bounds(rivals)
        paid = row_sums(sparse.csr_array(programme.matrix[limited].T), duals[limited])
        for column, payment in enumerate(paid):
            lower, upper = programme.lower[column], programme.upper[column]
            reduced_cost = float(programme.cost[column]) - payment
            if lower == upper:
                dual_objective.append(float(lower) * reduced_cost)
            else:
                pull, worth = self._multipliers(
                    self._awards[column], lower, upper, most_dear[column], most_cheap[column]
                )
                self._block.stationarity.add(reduced_cost == pull)
                dual_objective.append(worth)
        return duals, sum(dual_objective) - linear(programme.cost, self._awards)

    def _multipliers(
        self, body: Any, lower: float, upper: float, most_at_lower: float, most_at_upper: float
    ) -> tuple[Any, Any]:
        """A multiplier for each finite limit, zero unless the limit is reached.

        Returns their net pull and their part of the dual objective.
        """
        pull, worth = 0.0, 0.0
        for sign, limit, most in (
            (1, float(lower), most_at_lower),
            (-1, float(upper), most_at_upper),
        ):
            if not np.isfinite(limit):
                continue
            multiplier, at_limit = self._block.duals.add(), self._block.at_limit.add()
            multiplier.setlb(0.0)
            slack = sign * (body - limit)
            most = self._or_guess(most, multiplier, self._price_guess)
            room = self._or_guess(upper - lower, slack, self._quantity_guess)
            self._block.complementarity.add(multiplier <= most * at_limit)
            self._block.complementarity.add(slack <= room * (1 - at_limit))
            pull, worth = pull + sign * multiplier, worth + sign * limit * multiplier
        return pull, worth

    def _or_guess(self, bound: float, term: Any, guess: float) -> float:
        if np.isfinite(bound):
            return float(bound)
        self._guessed.append((term, guess))
        return guess

    def _reduced_cost_bounds(self, rivals: Auction) -> tuple[Floats, Floats]:
        """Exact for a column that only trades, as prices lie between the floor and the cap."""
        rules, structure = self._problem.market.rules, rivals.structure
        middle, half = (
            (rules.price_cap + rules.price_floor) / 2,
            (rules.price_cap - rules.price_floor) / 2,
        )
        margin = rivals.price - middle * structure.sales.sum(axis=0)
        swing = half * abs(structure.sales).sum(axis=0)
        side = np.tile(np.arange(len(structure.rows)) >= len(structure.products), rivals.periods)
        constrained = (side & _limited(rivals)) @ abs(rivals.programme.matrix) > 0
        most_dear, most_cheap = (
            np.where(constrained, np.inf, (swing + sign * margin).ravel().clip(min=0.0))
            for sign in (1, -1)
        )
        return most_dear, most_cheap


def _limited(auction: Auction) -> Mask:
    return np.isfinite(auction.programme.row_lower) | np.isfinite(auction.programme.row_upper)


def _all_quantities(auction: Auction) -> float:
    """The most that all offers together come to in a period: more than any flow or shortage."""
    trading = np.isfinite(auction.upper) & (auction.structure.pools >= 0)
    demanded = np.abs(auction.row_lower[:, : len(auction.structure.products)]).sum(axis=1)
    return float((np.where(trading, auction.upper, 0.0).sum(axis=1) + demanded).max()) + 1.0
