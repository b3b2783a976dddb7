"""Once the schedule is known: the owner's best regulation in each scenario, really cleared."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from agents.assets.storage import ENERGY
from agents.bilevel.choice import Choice, Slot
from agents.bilevel.exact.curves import Probe, price_curve
from agents.bilevel.exact.price_menus import prober
from agents.bilevel.exact.regions import TooManyRegionsError, price_regions
from agents.bilevel.menu import Menu
from agents.bilevel.problem import Plan, position_range
from agents.bilevel.shading import SHADE, shaded_values
from agents.bilevel.stages import Stage
from agents.bilevel.two_stage import TwoStageProblem
from market_clearing.arrays import Floats
from market_clearing.auction import Auction, Clearing
from market_clearing.book import Outcome
from market_clearing.clearing import clear
from market_clearing.solver import Limits, Solver

REGULATION_SHADE = 10 * SHADE
"""Changes from a schedule are small, so they need a wider margin to stay clear of ties."""
_MOST_BUSES, _PROBES = 3, 60


@dataclass(frozen=True, eq=False)
class Recourse:
    plan: Plan  # of both stages, at the prices of real clearings
    profit_today: float  # what balancing is expected to add to the day-ahead result
    goal_price: float  # what missing a final charge by one MWh is taken to cost
    menus: list[list[Menu]]  # by scenario and period; none where offers are bound
    midnight_mwh: dict[str, float]  # that each store expects to hold
    price_taking: bool


def regulation_menu(probe: Probe, least: Floats, most: Floats, *more: Floats) -> Menu:
    """Every piece at a few buses. At more, those on some rays that start from not regulating."""
    if len(least) <= _MOST_BUSES:
        with suppress(TooManyRegionsError):
            return price_regions(probe, least, most, _PROBES)
    origin = np.zeros_like(least).clip(least, most)
    alone = np.eye(len(least), dtype=bool)
    ends = [least, most, *more, *np.where(alone, least, origin), *np.where(alone, most, origin)]
    return [piece for end in np.unique(ends, axis=0) for piece in price_curve(probe, origin, end)]


def taking_prices(menu: Menu, probe: Probe) -> Menu:
    """With each piece paying what it saves the rivals, so that holding back gains nothing."""
    centres = [piece.corners.mean(axis=0) for piece in menu]
    idle = probe(0 * centres[0])[0]
    return [
        replace(piece, premium=round(idle - probe(centre)[0] - float(piece.prices @ centre), 6))
        for piece, centre in zip(menu, centres, strict=True)
    ]


def recourse(
    problem: TwoStageProblem,
    outcome: Outcome,
    plan: Plan,
    limits: Limits,
    *,
    price_taking: bool = False,
) -> Recourse:
    """`outcome` is what the day-ahead offers for this `plan` really won."""
    market = np.zeros_like(problem.auction.price)
    ahead = problem.market.auction.structure
    market[:, : len(ahead.columns)] = outcome.clearing.values_in(ahead)
    schedule = market[:, problem.own_columns][:, ~problem.regulating]
    own = problem.scheduled(schedule)
    goal_price = 2 * float(np.abs(plan.prices).max())

    menus: list[list[Menu]] = []
    auction = problem.separated.ignoring(problem.auction.structure.linking)
    if plan.offer_prices is None:
        menus = _menus(problem, market, schedule, problem.positions(plan.values), price_taking)
        slots = [
            Slot(period, products, menu)
            for products, row in zip(problem.balancing_products, menus, strict=True)
            for period, menu in enumerate(row)
        ]
        hourly = goal_price / problem.market.hours
        choice = Choice(own, problem.objective, slots, hourly)
        if price_taking:
            values = choice.best_blend(limits.with_grace(), own.periods)
        else:
            values = choice.best(limits.with_grace(), own.periods).values
        market[:, problem.own_columns] = shaded_values(own, values, REGULATION_SHADE)
        auction = auction.fixing(problem.own_columns, market).ignoring(problem.own_rows)
    else:
        silent = np.isnan(plan.offer_prices[:, :1])
        market[:, problem.own_columns] = problem.holding(schedule)
        price = auction.price.copy()
        regulating = problem.own_columns & (auction.structure.column_scenarios >= 0)
        for period, offer in enumerate(np.nan_to_num(plan.offer_prices)):
            price[period, regulating] = problem.regulation_prices(period, offer)
        market = np.where(auction.structure.binary, market.round(), market)
        auction = replace(auction, price=price).fixing(silent & regulating, market)
        auction = auction.ignoring(auction.structure.goals | silent & problem.own_rows)

    structure = auction.structure
    auction = auction.fixing(structure.column_scenarios < 0, market)
    cleared = clear(auction.ignoring(structure.row_scenarios < 0), problem.market.rules)
    prices = cleared.prices[:, problem.traded]
    prices[:, problem.objective.product_part == 0] = outcome.clearing.prices[
        :, problem.first_stage.traded
    ]
    paid = problem.plan(cleared.values[:, problem.own_columns], prices)
    first, missed = problem.first_stage, goal_price * _energy_missed(own, paid.values)
    both = problem.parts(paid.values, prices) @ problem.objective.weights
    alone = first.parts(schedule, prices[:, problem.objective.product_part == 0])[:, 0]
    today = float((both - alone)[: problem.today].sum()) - missed
    paid = replace(paid, profit=paid.profit - missed, offer_prices=plan.offer_prices)
    return Recourse(
        paid, today, goal_price, menus, _midnight_mwh(problem, paid.values), price_taking
    )


def _midnight_mwh(problem: TwoStageProblem, values: Floats) -> dict[str, float]:
    reached = Clearing(problem.own.structure, values, np.zeros(0))
    expected: dict[str, float] = defaultdict(float)
    for offer in problem.real_time:
        if offer.unit in problem.units and ENERGY in offer.readings:
            energy = reached.read(offer.readings[ENERGY])[problem.today - 1]
            expected[offer.unit] += float(problem.probabilities[offer.scenario] * energy)
    return dict(expected)


def _energy_missed(own: Auction, values: Floats) -> float:
    """MWh that the owner's stores lack for these sales, on average over the scenarios."""
    structure = own.structure
    balances = structure.linking & (own.row_lower == own.row_upper).all(axis=0)
    if not balances.any():
        return 0.0
    sold = own.fixing(structure.pools >= 0, values).ignoring(~(balances | structure.goals))
    rows = np.flatnonzero(np.tile(balances, own.periods))
    programme = sold.programme.with_cost(np.zeros(values.size)).elastic(rows, 1.0)
    misses = Solver().solve(programme).values[values.size :]
    lacking = misses[len(rows) :].sum()  # the other half is energy left over, which costs nothing
    return float(lacking / len(np.unique(structure.row_scenarios[balances])))


def _menus(
    problem: TwoStageProblem, market: Floats, schedule: Floats, planned: Floats, price_taking: bool
) -> list[list[Menu]]:
    least, most = position_range(problem.scheduled(schedule), problem.given_positions)
    rivals = problem.facing(problem.separated, np.zeros_like(least))
    rivals = rivals.ignoring(rivals.structure.linking)
    others = np.where(problem.own_columns, 0.0, market)
    menus = []
    for scenario, products in enumerate(problem.balancing_products):
        stage = Stage(rivals, problem.balancing_scope(scenario))
        traded = np.searchsorted(stage.rows, problem.traded[products])
        row = []
        for t in range(rivals.periods):
            probe = prober(stage.programme(t, others[t]), traded, stage.solver, Limits())
            low, high = least[t, products], most[t, products]
            menu = regulation_menu(probe, low, high, planned[t, products].clip(low, high))
            row.append(taking_prices(menu, probe) if price_taking else menu)
        menus.append(row)
    return menus
