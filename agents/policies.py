"""How an owner turns the market that it expects into offers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from agents.bilevel.coupled import CoupledMarket
from agents.bilevel.leader import Leader
from agents.bilevel.methods import Planner
from agents.bilevel.problem import BiddingProblem, Plan, units_with_memory
from agents.bilevel.shading import (
    SHADE,
    economic_offers,
    physical_offers,
    quantity_offers,
    shaded,
)
from market_clearing.book import Outcome
from market_clearing.day_ahead import clear_day_ahead
from market_clearing.offers import Offer
from market_clearing.solver import Limits, NoSolutionError

EXACT, HEURISTIC, TIME_LIMIT = "exact", "heuristic", "time_limit"
_CLOSE = 1e-3
"""A profit within this share of its bound counts as exact."""


@dataclass(frozen=True, eq=False)
class Bid:
    offers: tuple[Offer, ...]
    expected: Outcome
    method: str
    status: str
    gap: float | None = None  # the most that any offers could earn beyond these, where known


class Policy(Protocol):
    def bid(self, problem: BiddingProblem) -> Bid | None:
        """None gives the operator the owner's true costs and limits."""


class PriceTaker:
    def bid(self, problem: BiddingProblem) -> None:
        return None


class SelfSchedule:
    """Plans against the prices forecast without its stores, and offers only those quantities."""

    def bid(self, problem: BiddingProblem) -> Bid:
        market, structure = problem.market, problem.market.auction.structure
        stores = units_with_memory(problem.own)
        idle = market.auction.fixing(structure.columns_of(stores), 0.0)
        forecast = clear_day_ahead(idle.ignoring(structure.rows_of(stores)), market.rules)
        prices = forecast.prices[:, problem.traded]
        # Other units already do their best at those prices, and this settles their ties.
        planned = forecast.values[:, problem.own_columns]
        if stores:
            leader = Leader(problem)
            leader.takes(prices)
            leader.solve(Limits(gap=market.rules.mip_gap))
            stored = problem.own.structure.columns_of(stores)
            planned = np.where(stored, leader.plan(prices).values, planned)
        values = forecast.values.copy()
        values[:, problem.own_columns] = planned
        offers = quantity_offers(problem, problem.plan(planned, prices))
        expected = Outcome(market.offers, replace(forecast, values=values))
        return Bid(offers, expected, "self_schedule", HEURISTIC)


@dataclass(frozen=True, kw_only=True)
class Strategic:
    """Solves its bilevel problem, and submits only offers that it has seen the market pay."""

    method: str = "auto"
    economic: bool = False  # withholds by price rather than by quantity
    time_limit_s: float = 60.0

    def bid(self, problem: BiddingProblem) -> Bid:
        market = problem.market
        limits = Limits(self.time_limit_s, market.rules.mip_gap)
        planner = Planner(problem, self.method)
        try:
            plan = _on_whole_horizon(problem, planner.plan(limits), limits)
        except NoSolutionError:
            status = TIME_LIMIT if limits.expired else HEURISTIC
            return Bid(problem.offers, market.outcome, planner.method, status)

        offers, outcome, profit = problem.offers, market.outcome, problem.truthful.profit
        tolerance = _shading_tolerance(problem, plan)
        for trial in self._offers(problem, plan):
            if profit >= plan.profit - tolerance:
                break
            tried = market.replacing(trial).outcome
            if (paid := problem.paid(tried)) > profit:
                offers, outcome, profit = trial, tried, paid

        gap = None if plan.bound is None else max(plan.bound - profit, 0.0)
        exact = gap is not None and gap <= _CLOSE * abs(profit) + tolerance
        status = EXACT if exact else TIME_LIMIT if plan.timed_out else HEURISTIC
        return Bid(offers, outcome, planner.method, status, gap)

    def _offers(self, problem: BiddingProblem, plan: Plan) -> Iterator[tuple[Offer, ...]]:
        """Ways to offer the plan, each safer than the last."""
        for share in (SHADE, 10 * SHADE, 100 * SHADE):
            safe = shaded(problem, plan, share)
            if self.economic:
                yield economic_offers(problem, safe)
                continue
            if share == SHADE:
                yield physical_offers(problem, safe, firm=False)
            yield physical_offers(problem, safe, firm=True)


def _on_whole_horizon(problem: BiddingProblem, plan: Plan, limits: Limits) -> Plan:
    """A plan made a period at a time has yet to meet the rivals' ramps and stores."""
    if plan.bound is not None or problem.in_sequence:
        return plan
    coupled = CoupledMarket(problem, limits)
    if problem.coupled:
        plan = coupled.improve(plan)
    return replace(plan, bound=coupled.bound() if problem.market.clearing.convex else None)


def _shading_tolerance(problem: BiddingProblem, plan: Plan) -> float:
    """What staying clear of ties may cost."""
    turnover = np.abs(plan.prices * problem.positions(plan.values)).sum()
    return float(3 * SHADE * problem.market.hours * turnover + 1e-6)
