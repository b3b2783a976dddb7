"""Turning a plan into offers that work in a market that does the leader no favours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from agents.assets.load import DEMAND
from agents.bilevel.problem import BiddingProblem, Plan, units_with_memory
from market_clearing.algebra import Variable
from market_clearing.arrays import Floats
from market_clearing.auction import Clearing
from market_clearing.offers import Offer
from market_clearing.rules import TICK
from market_clearing.solver import Programme, Solver

SHADE = 1e-5
"""The share by which a plan is scaled back.

An optimum sits on a tie between prices. The rivals' cost is convex, so scaling the whole position
towards zero can only move its average price the leader's way, however the market breaks ties.
"""


def shaded(problem: BiddingProblem, plan: Plan, share: float | Floats) -> Plan:
    """The feasible plan nearest to this one with each position scaled back by `share`."""
    own, positions = problem.own, problem.positions(plan.values)
    structure = own.structure
    reach = 2 * np.max(share) * max(np.abs(positions).max(), np.abs(plan.values).max())
    reach = np.where(structure.binary, 0.0, reach)
    lower, upper = own.row_lower.copy(), own.row_upper.copy()
    products = slice(len(structure.products))
    lower[:, products] = upper[:, products] = (1 - share) * positions - problem.given_positions
    nearby = replace(
        own,
        lower=np.maximum(own.lower, plan.values - reach),
        upper=np.minimum(own.upper, plan.values + reach),
        row_lower=lower,
        row_upper=upper,
    ).ignoring(structure.goals)

    priced = np.tile(np.arange(len(structure.rows)) < products.stop, own.periods)
    miss = sparse.eye_array(priced.size, format="csr")[:, priced]
    rules, zero = problem.market.rules, np.zeros(2 * int(priced.sum()))
    programme = nearby.programme
    elastic = Programme(
        sparse.hstack([programme.matrix, miss, -miss], format="csr"),
        np.append(programme.cost, zero + 10 * (rules.price_cap - rules.price_floor)),
        np.append(programme.lower, zero),
        np.append(programme.upper, zero + np.inf),
        programme.row_lower,
        programme.row_upper,
    )
    values = Solver().solve(elastic).values[: plan.values.size].reshape(plan.values.shape)
    return problem.plan(values.clip(own.lower, own.upper), plan.prices)


def physical_offers(problem: BiddingProblem, plan: Plan, *, firm: bool) -> tuple[Offer, ...]:
    """Only what the plan sells: at cost or, if `firm`, low enough to be taken at its prices."""
    price = _firm_price(problem, plan.prices) if firm else problem.own.price
    return _offers(problem, plan, price, None)


def economic_offers(problem: BiddingProblem, plan: Plan) -> tuple[Offer, ...]:
    """What the plan sells, priced to be taken, and all the rest just above the planned price."""
    own, rules = problem.own, problem.market.rules
    paid = plan.prices @ own.structure.sales
    # A store's costs come on top of what its energy is worth, for which the price stands in.
    stores = own.structure.columns_of(units_with_memory(own))
    rest = np.where(stores, paid + TICK + own.price, np.maximum(paid + TICK, own.price))
    return _offers(problem, plan, _firm_price(problem, plan.prices), rest.clip(max=rules.price_cap))


def quantity_offers(problem: BiddingProblem, plan: Plan) -> tuple[Offer, ...]:
    """What the plan sells and buys: by stores whatever the price, by the rest at up to cost.

    A marginal plant that offered at the floor would set the price there.
    """
    rules, structure = problem.market.rules, problem.own.structure
    sells = structure.sales.sum(axis=0) > 0
    any_price = np.where(sells, rules.price_floor, -rules.price_cap) + TICK
    stores = structure.columns_of(units_with_memory(problem.own))
    price = np.where(stores, any_price, _firm_price(problem, plan.prices))
    return _offers(problem, plan, price, None)


def _firm_price(problem: BiddingProblem, prices: Floats) -> Floats:
    own = problem.own
    taken = np.minimum(own.price, prices @ own.structure.sales - TICK)
    return np.asarray(taken.clip(min=-problem.market.rules.price_cap))


def _offers(
    problem: BiddingProblem, plan: Plan, price: Floats, rest_price: Floats | None
) -> tuple[Offer, ...]:
    own = problem.own
    structure = own.structure
    trading = np.asarray(abs(structure.sales).sum(axis=0) > 0)
    parts: dict[Variable, tuple[Variable, ...]] = {}
    for variable, column in structure.column_of.items():
        planned = plan.values[:, column]
        if variable.binary:
            parts[variable] = (replace(variable, lower=planned, upper=planned),)
        elif trading[column]:
            parts[variable] = (replace(variable, upper=planned, price=price[:, column]),)
            rest = replace(variable, upper=variable.upper - planned)
            if variable.pool == DEMAND:
                parts[variable] += (rest,)
            elif rest_price is not None:
                parts[variable] += (replace(rest, price=rest_price[:, column]),)

    reached = Clearing(structure, plan.values, plan.prices)
    return tuple(_aiming_at(offer, reached).substitute(parts) for offer in problem.offers)


def _aiming_at(offer: Offer, plan: Clearing) -> Offer:
    """Move the offer's goals to where the plan ends up, which shading shifts by a hair."""
    constraints = dict(offer.constraints)
    for name, constraint in constraints.items():
        if constraint.goal:
            reached = plan.read(constraint.expression)
            lower = np.where(np.isfinite(constraint.lower), reached, -np.inf)
            upper = np.where(np.isfinite(constraint.upper), reached, np.inf)
            constraints[name] = replace(constraint, lower=lower, upper=upper)
    return replace(offer, constraints=constraints)
