"""An equilibrium in rising offer curves (Klemperer and Meyer, 1989).

Each owner marks up by its unhedged sale times the slope of the demand that the others leave to it.
Given the slopes, the outcome is one convex programme (Barquín, Centeno and Reneses, 2004). Owners
measure the slopes on each other's curves, move part of the way, and clear again.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from agents.bilevel.problem import BiddingProblem
from agents.policies.supply_function import Ladder, SupplyFunction, markup_name
from agents.rivals.price_groups import price_groups, slopes_by_set
from market_clearing.acceptance import as_accepted
from market_clearing.arrays import Floats, Indices
from market_clearing.auction import Auction, Clearing
from market_clearing.book import OrderBook
from market_clearing.day_ahead import at_gate, energy_gate
from market_clearing.offers import DAY_AHEAD, Product
from market_clearing.rules import TICK
from market_clearing.solver import Solver

Slopes = dict[str, Floats]
"""An owner's, by period, for each set of its buses."""

_SETTLED = 2e-3  # a round that moves markups by less than this share of the price is the last
_LONGEST_STEP, _WINDOWS = 2.0, 4
_KEPT = 0.95  # of yesterday's slopes, so that none creeps up from day to day
# A small market has coarse steps, so it is probed more often. This many columns in all, each way.
_PROBED_COLUMNS, _MOST_PROBES = 150_000, 8


@dataclass(frozen=True, eq=False)
class Curves:
    functions: dict[str, SupplyFunction]
    settled: bool

    def slopes(self, owner: str) -> Slopes:
        return {_key(ladder): ladder.slope for ladder in self.functions[owner].ladders}


def offer_curves(
    problems: Mapping[str, BiddingProblem],
    window_mw: Floats,
    start: Mapping[str, Slopes],
    *,
    rounds: int,
    offer_cap: float | None,
) -> Curves:
    """Each problem has all the true offers. Demand is uncertain by `window_mw` each way."""
    market = next(iter(problems.values())).market
    ceiling = market.rules.price_cap - TICK
    cap = None if offer_cap is None else min(offer_cap, ceiling)
    curves = _Search(problems, window_mw, start, cap).run(rounds)
    if cap is None and any(
        _dearest_offer(problems[name], each) > ceiling for name, each in curves.functions.items()
    ):  # No owner may have load shed by offering above the cap. That takes a larger programme.
        curves = _Search(problems, window_mw, start, ceiling).run(rounds)
    return curves


def _key(ladder: Ladder) -> str:
    return " / ".join(ladder.buses)


def _dearest_offer(problem: BiddingProblem, function: SupplyFunction) -> float:
    own, nothing = problem.own.structure, np.zeros(problem.market.periods)
    markup = sum(x.slope * (x.centre + 4 * x.fine_mw) for x in function.ladders)
    prices = np.column_stack([function.other_prices.get(x, nothing) for x in own.products])
    costs = -problem.margins(prices)[:, own.in_pool("supply")]
    return float((markup + costs.max(axis=1, initial=0.0)).max())


class _Search:
    """The auction of energy with every owner's ladders, whose prices change from round to round."""

    def __init__(
        self,
        problems: Mapping[str, BiddingProblem],
        window_mw: Floats,
        start: Mapping[str, Slopes],
        cap: float | None,
    ) -> None:
        self._problems, self._window = problems, window_mw
        market: OrderBook = next(iter(problems.values())).market
        truthful, rules = market.clearing, market.rules
        others = {p: x for p, x in truthful.price_of.items() if p.market != DAY_AHEAD}
        self._groups = {name: price_groups(problem) for name, problem in problems.items()}
        probed = market.auction.price.size * sum(map(len, self._groups.values()))
        self._probes = min(max(_PROBED_COLUMNS // probed, 1), _MOST_PROBES)
        self._functions = {
            name: SupplyFunction(name, self._first_ladders(name, start.get(name, {})), cap, others)
            for name in problems
        }
        # By ladder and period: the share of the way that it last moved, and in which direction.
        self._paces = {name: np.full((1, 1), 0.5 if start.get(name) else 1.0) for name in problems}
        self._ways = {name: np.zeros((1, 1)) for name in problems}
        self._offers = {k: x.offer(problems[k].offers) for k, x in self._functions.items()}
        auction = market.replacing(tuple(self._offers.values())).auction
        expected = truthful.values_in(auction.structure)
        auction = at_gate(auction, rules, energy_gate(rules), expected)
        self._auction = as_accepted(auction, expected).fixing(auction.structure.commits, expected)
        self._structure, self._solver = auction.structure, auction.solver(truthful)
        self._probers: dict[object, Solver] = {}
        self._centres = {k: [x.centre for x in f.ladders] for k, f in self._functions.items()}

    def _first_ladders(self, name: str, slopes: Slopes) -> tuple[Ladder, ...]:
        problem, groups = self._problems[name], self._groups[name]
        own, rules = problem.own, problem.market.rules
        sold = problem.positions(problem.truthful.values)
        trading = own.structure.trading_in([DAY_AHEAD])
        span = max((own.upper - own.lower)[:, trading].sum(axis=1).max(), TICK)
        # Marked down any further, a plant would have its output dumped.
        lowest = rules.price_floor - own.price[:, own.structure.in_pool("supply")].min(initial=0.0)
        limits = min(lowest + TICK, 0.0), rules.price_cap - rules.price_floor
        ladders, count = [], 32 if self._probes > 2 and len(groups) == 1 else 16
        for members in slopes_by_set(np.zeros((1, len(groups), len(groups)))):
            buses = tuple(sorted(bus for member in members for bus in groups[member]))
            here = [x.market == DAY_AHEAD and x.location in buses for x in own.structure.products]
            fine = np.minimum(self._window, span) / 4
            ladder = Ladder(buses, 0 * fine, sold[:, here].sum(axis=1), fine, span, limits, count)
            ladders.append(
                replace(ladder, slope=_KEPT * np.resize(slopes.get(_key(ladder), 0.0), len(fine)))
            )
        return tuple(ladders)

    def run(self, rounds: int) -> Curves:
        settled = False
        for _ in range(rounds):
            auction, cleared = self._clear()
            measured = {name: self._measure(name, auction, cleared) for name in self._functions}
            moved = max(self._move(name, *slopes) for name, slopes in measured.items())
            energy = self._structure.balance_rows([DAY_AHEAD])[self._structure.balances]
            if settled := moved <= _SETTLED * np.abs(cleared.prices[:, energy]).mean():
                break
        for _ in range(2):  # so that the auction clears on the finest steps
            self._clear()
        return Curves(self._functions, bool(settled))

    def _clear(self) -> tuple[Auction, Clearing]:
        """At the present slopes. Every ladder is then centred on what it sold."""
        auction, structure = self._with_ladders(), self._structure
        found = self._solver.solve(auction.programme)
        prices = found.duals.reshape(auction.periods, -1)[:, structure.balances]
        cleared = Clearing(structure, found.values.reshape(auction.price.shape), prices)
        for name, function in self._functions.items():
            sold = map(cleared.read, self._offers[name].readings.values())
            ladders = (x.around(mw) for x, mw in zip(function.ladders, sold, strict=True))
            self._functions[name] = replace(function, ladders=tuple(ladders))
        return auction, cleared

    def _with_ladders(self) -> Auction:
        structure, base = self._structure, self._auction
        arrays = base.lower.copy(), base.upper.copy(), base.price.copy()
        shift = np.zeros_like(base.row_lower)
        for name, function in self._functions.items():
            offer = self._offers[name]
            rows = np.flatnonzero(structure.rows_of([offer.unit]))[-len(function.ladders) :]
            columns = np.flatnonzero(structure.columns_of([offer.unit]))
            for array, *steps in zip(arrays, *(x.steps() for x in function.ladders), strict=True):
                values = np.hstack(steps)
                array[:, columns[-values.shape[1] :]] = values
            centres = [ladder.centre for ladder in function.ladders]
            shift[:, rows] = (np.array(centres) - self._centres[name]).T
        lower, upper, price = arrays
        return replace(base, lower=lower, upper=upper, price=price).shifted(shift)

    def _measure(self, name: str, auction: Auction, cleared: Clearing) -> Floats:
        """How prices answer demand, while the owner keeps to what it has sold.

        By ladder and period: over the whole window, over its upper half, and over its lower half.
        """
        structure, units = self._structure, {*self._problems[name].units, markup_name(name)}
        others = auction.fixing(structure.columns_of(units), cleared.values)
        others = others.ignoring(structure.rows_of(units))
        places = [self._rows(group) for group in self._groups[name]]
        shifts = np.array([k / self._probes for k in range(-self._probes, self._probes + 1) if k])
        response = np.zeros((2, auction.periods, len(places), len(places)))
        before = np.column_stack([cleared.prices[:, each].mean(axis=1) for each in places])
        for (group, rows), share in itertools.product(enumerate(places), shifts):
            more = np.zeros_like(others.row_lower)
            more[:, rows] = share * self._window[:, None] / len(rows)
            found = self._prober(name, group, share > 0).solve(others.shifted(more).programme)
            duals = found.duals.reshape(auction.periods, -1)
            prices = np.column_stack([duals[:, each].mean(axis=1) for each in places])
            response[int(share < 0), :, group] += 2 * share * (prices - before) / (shifts @ shifts)
        response /= self._window[:, None, None]
        return np.array(
            [list(slopes_by_set(x).values()) for x in (response.mean(axis=0), *response)]
        )

    def _prober(self, *probe: object) -> Solver:
        """Each has its own solver, as it changes little from one round to the next."""
        if probe not in self._probers:
            self._probers[probe] = Solver()
            self._probers[probe].start_from(self._solver.basis)
        return self._probers[probe]

    def _rows(self, buses: tuple[str, ...]) -> Indices:
        return np.array([self._structure.products.index(Product(DAY_AHEAD, bus)) for bus in buses])

    def _move(self, name: str, measured: Floats, upward: Floats, downward: Floats) -> float:
        """Faster while a slope goes one way, and half as fast once it turns (Kesten, 1958).

        Returns the mean change in the owner's markup.
        """
        function = self._functions[name]
        slopes, centres = (
            np.array([getattr(x, key) for x in function.ladders]) for key in ("slope", "centre")
        )
        way = np.sign((measured - slopes).round(9))
        agreement = way * self._ways[name]
        pace = self._paces[name] * np.select([agreement > 0, agreement < 0], [1.25, 0.5], 1.0)
        self._paces[name], self._ways[name] = pace.clip(max=_LONGEST_STEP), way
        # A step in the rivals' offers must not price it out of the market in one round.
        ahead = np.where(centres > 0, upward, downward)
        most = _WINDOWS * self._window * ahead / np.maximum(np.abs(centres), TICK)
        moved = slopes + np.clip(self._paces[name] * (measured - slopes), -slopes, most)
        ladders = (
            replace(x, slope=slope) for x, slope in zip(function.ladders, moved, strict=True)
        )
        self._functions[name] = replace(function, ladders=tuple(ladders))
        return float(
            (np.abs(moved - slopes) * np.maximum(np.abs(centres), np.abs(self._centres[name])))
            .sum(axis=0)
            .mean()
        )
