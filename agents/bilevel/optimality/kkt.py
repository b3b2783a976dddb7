"""The papers' method: the auction's optimality conditions with big-M, derived from its arrays."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from agents.bilevel.leader import Leader, bounded, row_sums
from agents.bilevel.optimality.conditions import DualConditions
from agents.bilevel.problem import BiddingProblem, Plan, Scope
from market_clearing.auction import Auction
from market_clearing.solver import Limits

_WIDENINGS = (1.0, 10.0, 100.0)


def plan_by_kkt(problem: BiddingProblem, limits: Limits, step_mw: float) -> Plan:
    """Solve with bounds taken from the data, and again with wider ones for as long as one binds."""
    before: Plan | None = None
    for widening in _WIDENINGS:
        conditions = OptimalityConditions(problem, widening, step_mw)
        plan = conditions.solve(limits)
        # Spare freedom can park a multiplier at its bound; then a wider one gains nothing.
        no_gain = before and plan.profit <= before.profit + limits.gap * abs(before.profit) + 1e-6
        if no_gain or not conditions.duals.a_bound_binds():
            return plan
        if plan.timed_out:
            break
        before = plan
    return replace(plan, bound=None)


class OptimalityConditions:
    """Adds each of the rivals' auctions to the leader's model: primal, dual and complementarity.

    Strong duality gives the revenue from the first. In later ones it would multiply prices by
    earlier awards, so there the leader sells in whole steps (binary expansion).
    """

    def __init__(self, problem: BiddingProblem, widening: float, step_mw: float) -> None:
        self._problem, self._step_mw = problem, step_mw
        self.leader = Leader(problem)
        self._block = block = self.leader.model.market = pyo.Block()
        block.awards = pyo.VarList()
        block.digits = pyo.VarList(domain=pyo.Binary)
        block.digit_revenue = pyo.VarList()
        block.primal = pyo.ConstraintList()
        block.expansion = pyo.ConstraintList()

        rules = problem.market.rules
        self._rivals = problem.facing(problem.auction, np.zeros_like(problem.given_positions))
        self._cap = max(rules.price_cap, rules.gas_price_cap * bool(rules.expected))
        price_guess = widening * 2 * (self._cap - rules.price_floor)
        quantity_guess = widening * _all_quantities(problem.market.auction)
        self.duals = DualConditions(
            block, rules.price_floor, self._cap, price_guess, quantity_guess
        )
        self._awards = np.empty(self._rivals.price.size, dtype=object)
        self._decided = np.zeros(self._awards.size, dtype=bool)
        self._prices = np.empty(problem.given_positions.shape, dtype=object)

        revenues: list[Any] = [0.0] * len(problem.objective.weights)
        for number, scope in enumerate(problem.scopes):
            duals, paid_to_leader = self._conditions(scope)
            products = np.flatnonzero(scope.rows[problem.traded])
            self._prices[:, products] = duals[:, problem.traded[products]]
            if number == 0:
                revenues[0] += paid_to_leader
                continue
            for product in products.tolist():
                revenues[problem.objective.product_part[product]] += self._expanded_revenue(product)
        self.leader.earns(*revenues)

    def solve(self, limits: Limits) -> Plan:
        bound, timed_out = self.leader.solve(limits)
        prices = np.array([[pyo.value(price) for price in row] for row in self._prices])
        plan = replace(self.leader.plan(prices), timed_out=timed_out)
        # Sales between the steps could earn more.
        return plan if self._problem.in_sequence else replace(plan, bound=bound)

    def _conditions(self, scope: Scope) -> tuple[Any, Any]:
        """The rows' duals and, if nothing was decided before, what they pay the leader."""
        rivals, periods = self._rivals, self._rivals.periods
        whole, columns = rivals.programme, np.tile(scope.columns, periods)
        limited = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
        rows = np.tile(scope.rows, periods) & limited & (abs(whole.matrix) @ columns > 0)
        programme = whole.with_cost(scope.price.ravel()).part(rows, columns)
        for column in np.flatnonzero(columns):
            self._awards[column] = self._block.awards.add()
            self._awards[column].bounds = float(whole.lower[column]), float(whole.upper[column])
        self._decided |= columns
        activity = row_sums(whole.matrix[:, self._decided], self._awards[self._decided])
        activity.reshape(periods, -1)[:, self._problem.traded] += self.leader.positions
        for row in np.flatnonzero(rows):
            limits = whole.row_lower[row], whole.row_upper[row]
            self._block.primal.add(bounded(limits[0], activity[row], limits[1]))

        balances = np.tile(rivals.structure.balances, periods)
        duals = np.empty(rows.size, dtype=object)
        duals[rows], paid = self.duals.add(
            programme, self._awards[columns], activity[rows], balances[rows]
        )
        return duals.reshape(periods, -1), paid

    def _expanded_revenue(self, product: int) -> Any:
        block, rules, step = self._block, self._problem.market.rules, self._step_mw
        least, most = (limit[:, product] / step for limit in self._problem.position_range)
        revenue = 0.0
        for period, price in enumerate(self._prices[:, product]):
            first = math.floor(least[period] + 1e-9)
            position = step * first
            revenue += position * price
            for digit in range(math.ceil(most[period] - first - 1e-9).bit_length()):
                used, earned = block.digits.add(), block.digit_revenue.add()
                # The objective pushes what is earned up, so only its upper limits are needed.
                block.expansion.add(earned <= self._cap * used)
                block.expansion.add(earned <= price - rules.price_floor * (1 - used))
                position += step * 2**digit * used
                revenue += step * 2**digit * earned
            block.expansion.add(self.leader.positions[period, product] == position)
        return revenue


def _all_quantities(auction: Auction) -> float:
    """The most that all offers together come to in a period: more than any flow or shortage."""
    trading = np.isfinite(auction.upper) & (auction.structure.pools >= 0)
    demanded = np.abs(auction.row_lower[:, : len(auction.structure.products)]).sum(axis=1)
    return float((np.where(trading, auction.upper, 0.0).sum(axis=1) + demanded).max()) + 1.0
