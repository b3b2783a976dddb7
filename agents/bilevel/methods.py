"""The ways to solve an owner's problem, by name."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from agents.bilevel.candidates import plan_by_candidates
from agents.bilevel.exact import plan_exactly
from agents.bilevel.kkt import plan_by_kkt
from agents.bilevel.problem import BiddingProblem, Plan
from agents.bilevel.regions import TooManyRegionsError
from market_clearing.solver import Limits

_MOST_DIMENSIONS = 4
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


def _by_kkt(problem: BiddingProblem, limits: Limits) -> Plan:
    if problem.in_sequence:
        raise UnsuitableMethodError("that method handles one auction, not several in sequence")
    return plan_by_kkt(problem, limits)


METHODS: dict[str, Callable[[BiddingProblem, Limits], Plan]] = {
    "curves": _by_curves,
    "regions": _by_regions,
    "candidates": plan_by_candidates,
    "kkt": _by_kkt,
}


class Planner:
    """Runs one method. `auto` becomes the most exact one that the problem's size allows."""

    def __init__(self, problem: BiddingProblem, method: str) -> None:
        self._problem, self._free = problem, method == "auto"
        self.method = _most_exact(problem) if self._free else method

    def plan(self, limits: Limits) -> Plan:
        problem = self._problem
        if self._free and self.method == "regions":
            with suppress(TooManyRegionsError):
                probes = _EFFORT / len(problem.market.auction.structure.columns)
                return plan_exactly(problem, limits, probes)
            self.method = "candidates"
        return METHODS[self.method](problem, limits)


def _most_exact(problem: BiddingProblem) -> str:
    if problem.in_sequence or problem.dimensions > _MOST_DIMENSIONS:
        return "candidates"
    return "curves" if problem.dimensions <= 1 else "regions"
