"""The ways to solve an owner's problem, by name."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from agents.bilevel.exact.price_menus import plan_exactly
from agents.bilevel.exact.regions import TooManyRegionsError
from agents.bilevel.problem import BiddingProblem, Plan
from agents.bilevel.search.candidates import plan_by_candidates
from market_clearing.solver import Limits

MOST_DIMENSIONS = 4
_MOST_PROBES = 300
_EFFORT = 1e5
"""Probes times columns that mapping one period may take before a search is the better choice."""


class UnsuitableMethodError(ValueError):
    """The method that was asked for cannot solve this owner's problem."""


def _by_curves(problem: BiddingProblem, limits: Limits) -> Plan:
    if problem.dimensions > 1:
        raise UnsuitableMethodError(
            f"curves handle one product at one bus, but it trades {problem.dimensions}"
        )
    return _by_regions(problem, limits)


def _by_regions(problem: BiddingProblem, limits: Limits) -> Plan:
    if problem.in_sequence:
        raise UnsuitableMethodError("that method handles one auction, not several in sequence")
    try:
        return plan_exactly(problem, limits)
    except TooManyRegionsError:
        raise UnsuitableMethodError("its price regions are too many to map") from None


def plan_by_kkt(problem: BiddingProblem, limits: Limits, step_mw: float) -> Plan:
    from agents.bilevel.optimality import kkt  # late, as Pyomo is slow to import

    return kkt.plan_by_kkt(problem, limits, step_mw)


METHODS: dict[str, Callable[[BiddingProblem, Limits], Plan]] = {
    "curves": _by_curves,
    "regions": _by_regions,
    "candidates": plan_by_candidates,
}


class Planner:
    """Runs one method. `auto` becomes the most exact one that the problem's size allows."""

    def __init__(self, problem: BiddingProblem, method: str, kkt_step_mw: float) -> None:
        self._kkt_step_mw = kkt_step_mw
        self._problem, self._free = problem, method == "auto"
        if not self._free and method not in (*METHODS, "kkt"):
            raise UnsuitableMethodError("that method is for producers under unit commitment")
        self.method = _most_exact(problem) if self._free else method

    def plan(self, limits: Limits) -> Plan:
        problem = self._problem
        if self.method == "kkt":
            return plan_by_kkt(problem, limits, self._kkt_step_mw)
        if self._free and self.method == "regions":
            with suppress(TooManyRegionsError):
                return plan_exactly(problem, limits, probes_allowed(problem))
            self.method = "candidates"
        return METHODS[self.method](problem, limits)


def probes_allowed(problem: BiddingProblem) -> float:
    structure = problem.auction.structure
    if len({product.location for product in structure.products}) == 1:
        return math.inf  # without a network, regions are few
    return min(_EFFORT / len(structure.columns), _MOST_PROBES)


def _most_exact(problem: BiddingProblem) -> str:
    if problem.in_sequence or problem.dimensions > MOST_DIMENSIONS:
        return "candidates"
    return "curves" if problem.dimensions <= 1 else "regions"
