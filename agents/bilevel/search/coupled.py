"""Where rivals tie periods together: improving a plan on the whole auction, and bounding it."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.bilevel.problem import BiddingProblem, Plan
from agents.bilevel.shading import SHADE
from market_clearing.arrays import Floats
from market_clearing.auction import Auction
from market_clearing.binaries import solve_mixed
from market_clearing.day_ahead import at_gate
from market_clearing.solver import Limits, NoSolutionError, Programme, Solution

_CUTBACKS = (SHADE, 0.02, 0.1, 0.25, 0.5)
"""How far to scale a plan back, to find prices worth holding on to."""
_SWEEP = (SHADE, 0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.99)
_ROUNDS = 3
DEEP_CUTBACKS = (0.25, 0.5, 0.7, 0.9)
"""Far enough that rivals' stores, which can undo a plan, may run out."""


def is_undone(plan: Plan, paid: float) -> bool:
    """Whether the whole market pays less than half of what its periods promised one by one."""
    return paid < 0.5 * plan.profit


class CoupledMarket:
    """The believed auction over the whole horizon, kept warm."""

    def __init__(self, problem: BiddingProblem, limits: Limits) -> None:
        self._problem, self._limits = problem, limits
        self._rivals, self._joint = problem.auction.solver(), problem.auction.solver()
        self._rivals.limits = self._joint.limits = limits

    def improve(self, plan: Plan) -> Plan:
        """Look near the plan, and near truthful offers, for a plan that the market pays better."""
        starts = self._paid(plan.values), self._paid(self._problem.truthful.values)
        best = max(starts, key=_profit)
        if is_undone(plan, best.profit):
            for start, cutback in itertools.product(starts, DEEP_CUTBACKS):
                best = self._better(best, start, cutback)
        for _ in range(_ROUNDS):
            start = best
            for cutback in _CUTBACKS:
                best = self._better(best, best, cutback)
            if best.profit <= start.profit + 1e-3 * abs(start.profit):
                break
        return replace(best, timed_out=plan.timed_out or self._limits.expired)

    def sweep(self, plan: Plan) -> Plan:
        """The best plan at any of the prices met on the way from this one to selling nothing."""
        best = start = self._paid(plan.values)
        for cutback in _SWEEP:
            best = self._better(best, start, cutback)
        return self._better(best, best, SHADE)

    def _better(self, best: Plan, start: Plan, cutback: float) -> Plan:
        if not self._limits.expired:
            with suppress(NoSolutionError):  # no own plan goes with those prices
                return max(best, self._paid(self._best_at(start, cutback)), key=_profit)
        return best

    def _clear(self, positions: Floats) -> tuple[Programme, Solution]:
        programme = self._problem.facing(self._problem.auction, positions).programme
        return programme, self._rivals.solve(programme)

    def _prices(self, solution: Solution) -> Floats:
        return solution.duals.reshape(self._problem.market.periods, -1)[:, self._problem.traded]

    def _paid(self, values: Floats) -> Plan:
        _, solution = self._clear((1 - SHADE) * self._problem.positions(values))
        return self._problem.plan(values, self._prices(solution))

    def _best_at(self, plan: Plan, cutback: float) -> Floats:
        """The best own plan among those that keep the prices of a scaled-back plan."""
        problem, auction = self._problem, self._problem.auction
        rivals, solution = self._clear((1 - cutback) * problem.positions(plan.values))
        own = np.tile(problem.own_columns, auction.periods)
        cost = np.zeros(own.size)
        cost[own] = -problem.margins(self._prices(solution)).ravel()
        reduced = np.where(own, 0.0, rivals.reduced_costs(solution.duals))
        held = replace(auction.programme.supporting(reduced, solution.duals), cost=cost)
        binary = own & np.tile(auction.structure.binary, auction.periods)
        found = solve_mixed(held, binary, self._joint, self._limits)
        return found.values[own].reshape(auction.periods, -1)

    def bound(self) -> float:
        """No owner is paid more than it saves the market, and truthful offers save the most."""
        market = self._problem.market
        _, without = self._clear(np.zeros_like(self._problem.given_positions))
        return market.hours * (
            without.objective - self._joint.solve(self._problem.auction.programme).objective
        )


def _profit(plan: Plan) -> float:
    return plan.profit


@dataclass(frozen=True, eq=False, kw_only=True)
class LastGate(BiddingProblem):
    """The owner's problem once all gates but the last have cleared."""

    cleared: Floats  # the values of the market's columns

    @cached_property
    def auction(self) -> Auction:
        rules = self.market.rules
        return at_gate(self.market.auction, rules, len(rules.gates) - 1, self.cleared)

    @property
    def has_banks(self) -> bool:
        """Whether what the owner sells at this gate can be moved from one period to another."""
        structure, gates = self.own.structure, self.market.rules.gates
        sells = structure.trading_in(gates[-1])
        sells &= ~structure.trading_in([market for gate in gates[:-1] for market in gate])
        return bool((abs(structure.by_lag[0]) @ sells)[structure.linking].any())
