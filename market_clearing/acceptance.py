"""Which block orders the auction accepts: a search over bounds, which leaves none at a loss."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from market_clearing.algebra import BlockOrder
from market_clearing.arrays import Floats, Indices, Mask
from market_clearing.auction import Auction, Clearing
from market_clearing.solver import FEASIBILITY, Solver

_CUTS = 10
"""A block that may be cut goes from whole to its minimum ratio in this many steps."""
_NOISE = 1e-7  # per MWh
_PASSES = 5


class _Order(NamedTuple):
    """A block on one day."""

    terms: BlockOrder
    day: int
    firm: Indices  # cells of the flattened auction: those that its ratio fixes
    free: Indices  # and those that clear like any step once it is accepted

    def rivals(self, other: _Order) -> bool:
        group = self.terms.group
        return bool(group) and (group, self.day) == (other.terms.group, other.day)

    def cut(self, ratio: float) -> float:
        least = self.terms.min_ratio
        return 0.0 if ratio <= least else max(round(ratio - (1 - least) / _CUTS, 12), least)


class _Trial(NamedTuple):
    ratios: Floats  # by order. 0: rejected
    cost: float
    surplus: Floats  # of each order, as it cleared
    promise: Floats  # what each would gain at these prices if it were accepted whole


class _Orders:
    def __init__(self, auction: Auction) -> None:
        self.auction, structure = auction, auction.structure
        cells = np.arange(auction.price.size).reshape(auction.price.shape)
        found: dict[tuple[str, int], _Order] = {}
        for variable, column in structure.column_of.items():
            if (terms := variable.block) is None:
                continue
            offered = auction.upper[:, column] > 0
            for day in np.unique(terms.days[offered]).tolist():
                none = cells[:0, 0]
                order = found.get((terms.name, day), _Order(terms, day, none, none))
                more = cells[offered & (terms.days == day), column]
                found[terms.name, day] = order._replace(
                    firm=np.append(order.firm, more if variable.firm else none),
                    free=np.append(order.free, none if variable.firm else more),
                )
        self.each = [found[key] for key in sorted(found)]
        self._upper = auction.upper.ravel()

    def accepting(self, ratios: Floats) -> Auction:
        auction = self.auction
        lower, upper = auction.lower.flatten(), auction.upper.flatten()
        for order, ratio in zip(self.each, ratios, strict=True):
            lower[order.firm] = upper[order.firm] = ratio * upper[order.firm]
            upper[order.free] *= ratio > 0
        shape = auction.price.shape
        return replace(auction, lower=lower.reshape(shape), upper=upper.reshape(shape))

    def ratios_in(self, values: Floats) -> Floats:
        flat, upper = values.ravel(), self._upper
        return np.array([flat[x.firm].sum() / upper[x.firm].sum() for x in self.each]).round(12)

    def judged(self, ratios: Floats, values: Floats, prices: Floats) -> _Trial:
        auction, flat, upper = self.auction, values.ravel(), self._upper
        margin = (prices @ auction.structure.sales - auction.price).ravel()
        surplus, promise = np.zeros((2, len(self.each)))
        for number, (_, _, firm, free) in enumerate(self.each):
            cells = np.append(firm, free)
            surplus[number] = (margin[cells] + _NOISE) @ flat[cells]
            promise[number] = margin[firm] @ upper[firm] + margin[free].clip(min=0) @ upper[free]
        return _Trial(ratios, float(auction.price.ravel() @ flat), surplus, promise)


def as_accepted(auction: Auction, values: Floats) -> Auction:
    """With every block accepted or rejected as in these `values`."""
    if not auction.structure.in_blocks.any():
        return auction
    orders = _Orders(auction)
    return orders.accepting(orders.ratios_in(values))


def clear_with_blocks(
    auction: Auction, solver: Solver, clear: Callable[[Auction], Clearing]
) -> Clearing:
    """`clear` gives the awards and prices once the blocks are decided."""
    orders = _Orders(auction)

    def in_full(ratios: Floats) -> tuple[_Trial, Clearing]:
        cleared = clear(orders.accepting(ratios))
        return orders.judged(ratios, cleared.values, cleared.prices), cleared

    def roughly(ratios: Floats, held: Auction) -> _Trial:
        found = solver.solve(held.programme)
        prices = found.duals.reshape(auction.periods, -1)[:, auction.structure.balances]
        return orders.judged(ratios, found.values, prices)

    def attempt(ratios: Floats) -> _Trial:
        """Where a full clearing is slow, one warm solve stands in for it."""
        slow = auction.is_large or auction.structure.commits.any()
        return roughly(ratios, orders.accepting(ratios)) if slow else in_full(ratios)[0]

    search = _Search(orders.each, attempt)
    divisible = roughly(np.zeros(len(orders.each)), auction)
    ratios = search.best(divisible.promise).ratios
    while True:  # the rule that picks among prices has the last word
        trial, cleared = in_full(ratios)
        if not _losing(trial).any():
            return replace(cleared, convex=cleared.convex and not orders.each)
        ratios = search.without_worst(trial, _losing(trial))


def _losing(trial: _Trial) -> Mask:
    return (trial.ratios > 0) & (trial.surplus < -FEASIBILITY)


class _Search:
    def __init__(self, orders: list[_Order], attempt: Callable[[Floats], _Trial]) -> None:
        self._orders, self._attempt = orders, attempt
        self._tried: dict[bytes, _Trial] = {}

    def best(self, promise: Floats) -> _Trial:
        """Start with all that promise a gain. Then add any that is in the money, if that saves."""
        ratios = np.zeros(len(self._orders))
        for number in np.argsort(-promise, kind="stable")[::-1]:  # a group's best comes last
            if promise[number] >= -FEASIBILITY:
                ratios = self._with(ratios, number)
        best = self._mended(ratios)
        for _ in range(_PASSES):
            before = best
            for number in np.argsort(-best.promise, kind="stable"):
                if best.ratios[number] < 1 and best.promise[number] > FEASIBILITY:
                    trial = self._mended(self._with(best.ratios, number), favoured=number)
                    if trial.cost < best.cost - 1e-6 - 1e-12 * abs(best.cost):
                        best = trial
            if best is before:
                break
        return best

    def _with(self, ratios: Floats, number: int) -> Floats:
        ratios = np.where([self._orders[number].rivals(x) for x in self._orders], 0.0, ratios)
        ratios[number] = 1.0
        return ratios

    def _mended(self, ratios: Floats, favoured: int | None = None) -> _Trial:
        """Drop losers until none is left. The `favoured` order goes last."""
        while True:
            if (key := ratios.tobytes()) not in self._tried:
                self._tried[key] = self._attempt(ratios)
            trial = self._tried[key]
            if not (losing := _losing(trial)).any():
                return trial
            others = losing & (np.arange(len(losing)) != favoured)
            ratios = self.without_worst(trial, others if others.any() else losing)

    def without_worst(self, trial: _Trial, among: Mask) -> Floats:
        """The order that loses most is rejected, or cut back if it may be."""
        worst, ratios = int(np.where(among, trial.surplus, np.inf).argmin()), trial.ratios.copy()
        ratios[worst] = self._orders[worst].cut(ratios[worst])
        return ratios
