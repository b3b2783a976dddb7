"""The price-maker: solves its bilevel problem, and submits only offers that it has seen paid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from agents.bilevel.methods import Planner, UnsuitableMethodError, plan_by_kkt
from agents.bilevel.problem import BiddingProblem, Plan
from agents.bilevel.recourse import recourse
from agents.bilevel.search.candidates import plan_by_candidates
from agents.bilevel.search.coupled import DEEP_CUTBACKS, CoupledMarket, LastGate, is_undone
from agents.bilevel.shading import (
    SHADE,
    competitive_offers,
    economic_offers,
    physical_offers,
    priced_offers,
    shaded,
    shaded_values,
)
from agents.bilevel.two_stage import TwoStageProblem
from agents.policies.bid import EXACT, HEURISTIC, TIME_LIMIT, Bid
from agents.policies.price_taking import price_taking_bid, price_taking_plan
from agents.policies.remedies import under_offer_cap
from market_clearing.arrays import PerPeriod
from market_clearing.offers import DOWN, UP, Offer
from market_clearing.solver import Limits, NoSolutionError

_CLOSE = 1e-3
"""A profit within this share of its bound counts as exact."""
_PART_WAYS = (0.05, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)


@dataclass(frozen=True, kw_only=True)
class Strategic:
    method: str = "auto"
    economic: bool = False  # withholds by price rather than by quantity
    time_limit_s: float = 60.0
    kkt_step_mw: float = 1.0
    offer_cap: float = math.inf  # binds only an owner that withholds by price

    def bid(self, problem: BiddingProblem) -> Bid:
        limits = Limits(self.time_limit_s, problem.market.rules.mip_gap)
        if isinstance(problem, TwoStageProblem):
            return self._for_both_stages(problem, limits)
        return self._for_the_day_ahead(problem, self.method, limits)

    def _for_the_day_ahead(self, problem: BiddingProblem, method: str, limits: Limits) -> Bid:
        capped = self.economic and self.offer_cap < math.inf
        faced = under_offer_cap(problem, self.offer_cap) if capped else problem
        planner = Planner(faced, method, self.kkt_step_mw)
        try:
            plan, *others = _on_whole_horizon(faced, planner.plan(limits), limits)
            if capped:  # selling out can fetch more than the cap, which the plan does not count on
                plan = replace(plan, bound=None, profit=math.inf)
        except NoSolutionError:
            status = TIME_LIMIT if limits.expired else HEURISTIC
            return Bid(problem.offers, problem.market.outcome, planner.method, status)

        bid, profit = self._verified(problem, plan, planner.method, problem.truthful.profit)
        for other in itertools.takewhile(lambda _: not limits.expired, others):
            offers = next(self._offers(problem, replace(other, firm=True)))
            bid, profit = _if_better(problem, offers, bid, profit)
        if problem.in_sequence and problem.coupled and is_undone(plan, profit):
            bid, profit = self._scaled_back(problem, plan, bid, profit, limits)
        if problem.auction.structure.in_blocks.any() and profit < 0.99 * plan.profit:
            bid, profit = self._withholding_less(problem, plan, bid, profit, limits)
            bid, profit = self._with_more_blocks(problem, faced, plan, bid, profit, limits)
        if problem.screen and profit < 0.99 * plan.profit:
            bid, profit = self._short_of_mitigation(problem, plan, bid, profit, limits)
            plan = replace(plan, bound=None)
        if problem.in_sequence and planner.method != "kkt":
            bid, profit = self._with_banks(problem, bid, profit, limits)
        gap = None if plan.bound is None else max(plan.bound - profit, 0.0)
        exact = gap is not None and gap <= _CLOSE * abs(profit) + _shading_cost(problem, plan)
        status = EXACT if exact else TIME_LIMIT if plan.timed_out else HEURISTIC
        return replace(bid, status=status, gap=gap)

    def _verified(
        self, problem: BiddingProblem, plan: Plan, method: str, truthful: float
    ) -> tuple[Bid, float]:
        """The offers that the believed market pays best, if any beat the `truthful` profit."""
        market = problem.market
        bid, profit = Bid(problem.offers, market.outcome, method), truthful
        tries = 2 if market.rules.commitment or plan.timed_out else None  # each may take long
        for offers in itertools.islice(self._offers(problem, plan), tries):
            if profit >= plan.profit - _shading_cost(problem, plan):
                break
            bid, profit = _if_better(problem, offers, bid, profit)
        return bid, profit

    def _scaled_back(
        self, problem: BiddingProblem, plan: Plan, bid: Bid, profit: float, limits: Limits
    ) -> tuple[Bid, float]:
        """Markets in sequence are no single programme to improve on, so clear smaller plans."""
        for values, cutback in itertools.product(
            (plan.values, problem.truthful.values), DEEP_CUTBACKS
        ):
            if limits.expired or problem.market.rules.commitment:
                break
            smaller = replace(plan, values=shaded_values(problem.own, values, cutback))
            bid, profit = _if_better(problem, next(self._offers(problem, smaller)), bid, profit)
        return bid, profit

    def _withholding_less(
        self, problem: BiddingProblem, plan: Plan, bid: Bid, profit: float, limits: Limits
    ) -> tuple[Bid, float]:
        """High prices bring in blocks that the plan took for rejected, so try part of the way."""
        for share in itertools.takewhile(lambda _: not limits.expired, (0.5, 0.25, 0.1)):
            with suppress(NoSolutionError):
                bid, profit = _if_better(problem, self._part_way(problem, plan, share), bid, profit)
        return bid, profit

    def _short_of_mitigation(
        self, problem: BiddingProblem, plan: Plan, bid: Bid, profit: float, limits: Limits
    ) -> tuple[Bid, float]:
        """In each period, go as far as pays best: that may be just short of filling a line."""
        tried = []
        with suppress(NoSolutionError):
            for share in itertools.takewhile(lambda _: not limits.expired, _PART_WAYS):
                clearing = problem.outcome_of(self._part_way(problem, plan, share)).clearing
                values = clearing.values_in(problem.auction.structure)[:, problem.own_columns]
                tried.append(problem.parts(values, clearing.prices[:, problem.traded])[:, 0])
            if tried:
                shares = np.array(_PART_WAYS)[np.argmax(tried, axis=0), None]
                return _if_better(problem, self._part_way(problem, plan, shares), bid, profit)
        return bid, profit

    def _part_way(self, problem: BiddingProblem, plan: Plan, share: PerPeriod) -> tuple[Offer, ...]:
        """Offers for a plan that goes that share of the way from the truthful one."""
        truthful = problem.truthful
        values = truthful.values + share * (plan.values - truthful.values)
        values = np.where(problem.own.structure.binary, plan.values, values)
        prices = truthful.prices + share * (plan.prices - truthful.prices)
        return next(self._offers(problem, replace(plan, values=values, prices=prices)))

    def _with_more_blocks(
        self,
        problem: BiddingProblem,
        faced: BiddingProblem,
        plan: Plan,
        bid: Bid,
        profit: float,
        limits: Limits,
    ) -> tuple[Bid, float]:
        """Plan once more, against the blocks that the first plan would bring in."""
        if limits.expired:
            return bid, profit
        with suppress(NoSolutionError):
            likely = problem.market.replacing(next(self._offers(problem, plan))).clearing
            second = Planner(replace(faced, likely=likely), self.method, self.kkt_step_mw)
            offers = next(self._offers(problem, second.plan(limits)))
            return _if_better(problem, offers, bid, profit)
        return bid, profit

    def _with_banks(
        self, problem: BiddingProblem, bid: Bid, profit: float, limits: Limits
    ) -> tuple[Bid, float]:
        """Banks undo what is withheld a period at a time, so withhold over the whole horizon."""
        clearing = bid.expected.clearing
        cleared = clearing.values_in(problem.auction.structure)
        last = LastGate(problem.market, problem.units, cleared=cleared)
        if not last.has_banks or limits.expired:
            return bid, profit
        prices = clearing.prices[:, problem.traded]
        with suppress(NoSolutionError):
            plan = CoupledMarket(last, limits).sweep(
                last.plan(cleared[:, last.own_columns], prices)
            )
            prices = np.where(last.auction.priced[:, problem.traded], plan.prices, prices)
            plan = replace(problem.plan(plan.values, prices), firm=True)
            better, paid = self._verified(problem, plan, bid.method, profit)
            if paid > profit:
                return better, paid
        return bid, profit

    def _offers(self, problem: BiddingProblem, plan: Plan) -> Iterator[tuple[Offer, ...]]:
        """Ways to offer the plan, each safer than the last."""
        for share in (SHADE, 10 * SHADE, 100 * SHADE):
            safe = shaded(problem, plan, share)
            if plan.offer_prices is not None:
                yield priced_offers(problem, safe, plan.offer_prices)
            elif self.economic:
                yield economic_offers(problem, safe, self.offer_cap)
            else:
                if share == SHADE and not plan.firm:
                    yield physical_offers(problem, safe, firm=False)
                yield physical_offers(problem, safe, firm=True)

    def _for_both_stages(self, problem: TwoStageProblem, limits: Limits) -> Bid:
        """The best bid for the day ahead alone is the start, and the fallback."""
        first, binds = problem.first_stage, problem.market.rules.day_ahead_price_binds
        if self.method in ("curves", "regions") or (self.method == "kkt" and binds):
            raise UnsuitableMethodError("that method does not plan these balancing offers")
        method = "kkt" if self.method == "kkt" else "candidates"
        alone = Bid(first.offers, first.market.outcome, method)
        if method != "kkt":  # the reference gets no help from the other methods
            alone = self._for_the_day_ahead(first, "auto", limits)
        fallback = replace(alone, status=TIME_LIMIT if limits.expired else HEURISTIC, gap=None)
        if limits.expired:
            return fallback

        problem = replace(problem, likely=alone.expected.clearing)
        values = alone.expected.clearing.values_in(first.auction.structure)[:, first.own_columns]
        if binds:  # it starts without regulating, so it must sell no reserve
            values = np.where(first.own.structure.trading_in([UP.market, DOWN.market]), 0.0, values)
        prices = np.zeros_like(problem.given_positions)
        prices[:, problem.objective.product_part == 0] = alone.expected.clearing.prices[
            :, first.traded
        ]
        bids: list[tuple[float, Bid]] = []

        def consider(plan: Plan, bid: Bid | None = None) -> float:
            if bid is None:
                bid, _ = self._verified(first, problem.schedule_of(plan), method, -np.inf)
            later = recourse(problem, bid.expected, plan, limits)
            bids.append((later.plan.profit, replace(bid, method=method, recourse=later)))
            return later.plan.profit

        status, enough = HEURISTIC, False
        with suppress(NoSolutionError):
            start = problem.holding(values)
            if method == "kkt":
                plan = plan_by_kkt(problem, limits, self.kkt_step_mw)
            else:
                plan = plan_by_candidates(problem, limits, start)
            promised = plan.profit - 5 * _CLOSE * abs(plan.profit)
            enough = consider(plan) >= promised
            if not (enough or binds) and first.coupled:
                taken = _as_taken(first, problem.schedule_of(plan))
                enough = (
                    consider(plan, self._verified(first, taken, method, -np.inf)[0]) >= promised
                )
        if limits.expired:
            status = TIME_LIMIT
        if binds:
            with suppress(NoSolutionError):
                silent = np.full((len(prices), len(problem.balancing_products[0])), np.nan)
                steady = problem.plan(problem.holding(values), problem.without_spread(prices))
                consider(replace(steady, offer_prices=silent))
        elif not enough:
            with suppress(NoSolutionError):
                consider(
                    problem.plan(problem.holding(values), problem.without_spread(prices)), alone
                )
        profit, best = max(bids, key=lambda each: each[0]) if bids else (-math.inf, fallback)
        if not (binds or limits.expired):
            best = _unless_no_better(problem, best, profit, limits)
        return replace(best, status=status, gap=None)


def _if_better(
    problem: BiddingProblem, offers: tuple[Offer, ...], bid: Bid, profit: float
) -> tuple[Bid, float]:
    tried = problem.outcome_of(offers)
    paid = problem.paid(tried)
    return (replace(bid, offers=offers, expected=tried), paid) if paid > profit else (bid, profit)


def _as_taken(problem: BiddingProblem, plan: Plan) -> Plan:
    """What is left of a plan at its own prices, once rivals' stores have answered them."""
    cleared = problem.market.replacing(competitive_offers(problem, plan)).clearing
    values = cleared.values_in(problem.auction.structure)[:, problem.own_columns]
    return problem.plan(values, plan.prices)


def _unless_no_better(problem: TwoStageProblem, bid: Bid, profit: float, limits: Limits) -> Bid:
    """An owner that cannot move prices bids as it does in the benchmark, and so gains nothing."""
    with suppress(NoSolutionError):
        plan = price_taking_plan(problem, limits)
        if plan.profit >= profit - 10 * _CLOSE * abs(profit):
            taking = price_taking_bid(problem, plan, limits)
            assert taking.recourse
            paid = taking.recourse.plan.profit
            moves_prices = paid < plan.profit - 50 * _CLOSE * abs(plan.profit)
            margin = 2 * _CLOSE * abs(profit)
            if paid >= (profit + margin if moves_prices else profit - margin):
                return replace(taking, method=bid.method)
    return bid


def _on_whole_horizon(problem: BiddingProblem, plan: Plan, limits: Limits) -> list[Plan]:
    """A plan made a period at a time has yet to meet the rivals' ramps and stores. Best first."""
    if problem.market.rules.commitment or problem.auction.structure.in_blocks.any():
        # Its offers may change who is committed, or which blocks are accepted.
        plan = replace(plan, bound=None)
    if plan.bound is not None or problem.in_sequence:
        return [plan]
    if limits.expired:
        return [replace(plan, timed_out=True)]
    coupled = CoupledMarket(problem, limits)
    with suppress(NoSolutionError):  # time ran out
        if problem.coupled:
            plan = coupled.improve(plan)
        bound = coupled.bound() if problem.market.clearing.convex else None
        return [replace(plan, bound=bound), *coupled.runners_up()]
    return [replace(plan, timed_out=limits.expired)]


def _shading_cost(problem: BiddingProblem, plan: Plan) -> float:
    """What staying clear of ties may cost."""
    turnover = np.abs(plan.prices * problem.positions(plan.values)).sum()
    return float(
        3 * 5 ** (len(problem.scopes) - 1) * SHADE * problem.market.hours * turnover + 1e-6
    )
