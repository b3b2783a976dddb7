"""One period as an owner sees it: its costs, its offers, and the demand that rivals leave to it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.bilevel.problem import BiddingProblem, units_with_memory
from agents.policies.supply_function import markup_name
from market_clearing.arrays import Floats, Indices, Mask
from market_clearing.auction import Auction
from market_clearing.book import OrderBook, Outcome
from market_clearing.offers import DAY_AHEAD
from market_clearing.solver import NoSolutionError, Solver

_POINTS = 41


class Point(NamedTuple):
    curve: str
    mw: float
    price: float


def curves_in_best_period(
    problem: BiddingProblem, owner: str, submitted: OrderBook, outcome: Outcome, today: int
) -> tuple[int, list[Point]]:
    """In the period in which its offers moved its price most, with all else as it cleared.

    A store has no cost of its own to show, so an owner of stores alone has only its demand.
    """
    own, cleared = problem.own.structure, outcome.clearing
    energy = own.balance_rows([DAY_AHEAD])[own.balances]
    moving = own.trading_in([DAY_AHEAD])
    if not moving.any():
        return 0, []
    rows, units = problem.traded[energy], {own.columns[c].unit for c in np.flatnonzero(moving)}
    prices = cleared.prices[:, rows].mean(axis=1)
    raised = prices - problem.truthful.prices[:, energy].mean(axis=1)
    period = int(np.abs(raised[:today]).round(2).argmax())

    sales = (
        x
        for name in units
        for p, x in outcome.offer_of[name].sales.items()
        if p.market == DAY_AHEAD
    )
    sold = float(sum(cleared.read(sale)[period] for sale in sales))
    least, most = (x[period, energy].sum() for x in problem.position_range)
    now = problem.positions(cleared.values_in(problem.auction.structure)[:, problem.own_columns])
    changes = np.linspace(least, most, _POINTS)
    changes = changes.clip(least + 1e-4 * (most - least), most - 1e-4 * (most - least))
    changes -= now[period, energy].sum()

    names = problem.units | {markup_name(owner)}
    points = [Point("cleared", sold, float(prices[period]))]
    for curve, book in (("cost", problem.market), ("offer", submitted)):
        supply = _supply(_period(book, outcome, period), names, cleared.prices[period], changes)
        points += [Point(curve, sold + change, price) for change, price in supply]
    demand = _demand(_period(submitted, outcome, period), names, rows, changes)
    return period, points + [Point("residual_demand", sold + x, price) for x, price in demand]


class _Period(NamedTuple):
    auction: Auction
    values: Floats


def _period(book: OrderBook, outcome: Outcome, period: int) -> _Period:
    """Without ramps, and with stores and commitment as they cleared."""
    auction, structure = book.auction, book.auction.structure
    values, stores = outcome.clearing.values_in(structure)[period], units_with_memory(auction)
    alone = auction.window(period, period + 1).ignoring(
        structure.linking | structure.rows_of(stores)
    )
    return _Period(alone.fixing(structure.columns_of(stores) | structure.commits, values), values)


def _supply(
    period: _Period, units: frozenset[str], prices: Floats, changes: Floats
) -> Iterator[tuple[float, float]]:
    auction, structure = period.auction, period.auction.structure
    energy: Mask = structure.balance_rows([DAY_AHEAD])[structure.balances]
    own = structure.columns_of(units)
    alone = replace(auction, price=auction.price - (prices * ~energy) @ structure.sales)
    programme = alone.fixing(~own, 0.0).ignoring(~structure.rows_of(units)).programme
    sales = (energy @ structure.sales) * own
    programme, solver = programme.with_rows(sparse.csr_array([sales]), 0.0, 0.0), Solver()
    for change in changes:
        lower, upper = programme.row_lower.copy(), programme.row_upper.copy()
        lower[-1] = upper[-1] = sales @ period.values + change
        with suppress(NoSolutionError):  # it does not offer that much
            found = solver.solve(replace(programme, row_lower=lower, row_upper=upper), retry=False)
            yield change, float(found.duals[-1])


def _demand(
    period: _Period, units: frozenset[str], rows: Indices, changes: Floats
) -> Iterator[tuple[float, float]]:
    structure, solver = period.auction.structure, Solver()
    rivals = period.auction.fixing(structure.columns_of(units), period.values)
    rivals = rivals.ignoring(structure.rows_of(units))
    for change in changes:
        less = np.zeros_like(rivals.row_lower)
        less[0, rows] = change / len(rows)
        with suppress(NoSolutionError):
            yield change, float(solver.solve(rivals.shifted(-less).programme).duals[rows].mean())
