"""Offers on either side of redispatch: changes from a schedule, and a schedule made for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from agents.assets import Asset, Load, Store
from agents.assets.base import GENERATING, OUTPUT
from agents.assets.storage import ENERGY
from market_clearing.algebra import ZERO, Expression, Variable
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.book import Outcome
from market_clearing.goals import GOAL
from market_clearing.offers import DOWN, UP, Offer, Product
from market_clearing.rules import TICK, Rules
from market_clearing.solver import FEASIBILITY

_HAIR = TICK / 10
Parts = dict[Variable, tuple[Variable, ...]]


def changing(unit: Asset, offer: Offer, day_ahead: Outcome, rules: Rules, *, holds: bool) -> Offer:
    """A unit's true offer, with what it costs to leave its schedule, which it keeps at a tie.

    One that `holds` sells more only above the zone's price and buys back only below it, so that
    redispatch does not undo what its owner chose unless the grid needs that.
    """
    if isinstance(unit, Load):
        return offer
    zonal = {p: day_ahead.clearing.price_of[rules.traded_as(p)] for p in offer.sales}
    parts: Parts = {}
    for variable, sign, used in _filled(offer, day_ahead.read(unit.name, OUTPUT)):
        kept, more = variable.price, variable.price
        if holds:
            paid = _earned(offer, variable, zonal)
            if isinstance(unit, Store):  # the price stands in for what its energy is worth
                kept, more = paid - TICK, paid + TICK + more
            else:
                kept, more = np.minimum(kept, paid - TICK), np.maximum(more, paid + TICK)
        dearer, cheaper = _moving_costs(unit, sign)
        first = replace(variable, price=kept - cheaper, reluctance=-1)
        rest = replace(variable, price=more + dearer, reluctance=variable.reluctance + 1)
        parts[variable] = _split(first, rest, used)
    if holds and isinstance(unit, Store):
        offer = offer.aiming(lambda _: day_ahead.read(unit.name, ENERGY))
        dear = rules.price_cap / 2
        parts |= {x: (replace(x, price=dear),) for x in offer.variables() if x.pool == GOAL}
    return offer.substitute(parts)


def committed_as(offer: Offer, outcome: Outcome) -> Offer:
    """On and off as it is in that outcome."""
    on = outcome.read(offer.unit, GENERATING).round()
    switches = (x for x in offer.variables() if x.commits and x.binary)
    parts: Parts = {x: (replace(x, lower=on, upper=on),) for x in switches}
    return offer.substitute(parts) if parts else offer


def anticipating(unit: Asset, offer: Offer, expected: Outcome, today: int) -> Offer:
    """A unit's day-ahead offer at what a MWh is worth to it in redispatch: the price at its bus.

    What it expects to deliver goes first. The schedule is then only a position, so a store's goal
    costs nothing here (Hirth and Schlecht).
    """
    if isinstance(unit, Load):
        return offer
    clearing = expected.clearing
    prices = {p: clearing.price_of[p] for p in offer.sales if p in clearing.price_of}
    parts: Parts = {x: (replace(x, price=0.0),) for x in offer.variables() if x.pool == GOAL}
    for variable, sign, used in _filled(offer, expected.read(unit.name, OUTPUT)):
        worth = _earned(offer, variable, prices)
        dearer, cheaper = _moving_costs(unit, sign)
        price = np.clip(variable.price, worth - dearer, worth + cheaper)
        parts[variable] = _expected_first(variable, price, used)
    parts |= _self_committed(offer, expected) | _reserve(offer, expected, prices)
    if isinstance(unit, Store) and unit.range_mwh > 0:
        offer = _afresh_at_midnight(unit, offer, expected.read(unit.name, ENERGY), today)
    return offer.substitute(parts)


def _afresh_at_midnight(store: Store, offer: Offer, expected_mwh: Floats, today: int) -> Offer:
    """Tomorrow's schedule will start from what redispatch leaves, whatever today's did."""
    balance, first = offer.constraints["energy_balance"], np.arange(len(expected_mwh)) == today
    reach, free = store.energy_mwh * first, np.where(first, 0.0, np.inf)
    reset = Variable("reset", reach, lower=-reach).amount
    carried = Expression({key: x for key, x in balance.expression.terms.items() if key[1]})
    instead = min(carried.terms.values()) * expected_mwh[today - 1]
    limits = {
        "energy_balance": replace(balance, expression=balance.expression + reset),
        "starts_afresh": (carried + reset - instead).between(-free, free),
    }
    return replace(offer, constraints={**offer.constraints, **limits})


def _expected_first(variable: Variable, price: PerPeriod, used: Floats) -> tuple[Variable, ...]:
    """Only a plant's energy stays at the very price, so that it sets it."""
    first = replace(variable, price=price - _HAIR * (variable.pool != "supply"))
    return _split(first, replace(variable, price=price + _HAIR), used)


def _self_committed(offer: Offer, expected: Outcome) -> Parts:
    """On, at no price, whenever it expects to be. Other hours have their costs."""
    on, parts = expected.read(offer.unit, GENERATING).round(), Parts()
    counts = 1 - np.maximum(on, np.append(0.0, on[:-1]))  # nor does the stop that follows
    for variable in offer.variables():
        if variable.commits:
            lower = np.maximum(variable.lower, on * variable.binary)
            parts[variable] = (replace(variable, lower=lower, price=counts * variable.price),)
    return parts


def _reserve(offer: Offer, expected: Outcome, prices: Mapping[Product, Floats]) -> Parts:
    """Reserve is kept through redispatch, so it costs what that would pay for the capacity."""
    blocks, parts = [x for x, _ in offer.readings[OUTPUT].terms if x.pool == "supply"], Parts()
    margin = _earned(offer, blocks[-1], prices) - blocks[-1].price if blocks else 0.0
    for product, forgone in ((UP, margin), (DOWN, -margin)):
        for variable, _ in offer.sales.get(product, ZERO).terms:
            price = variable.price + np.maximum(forgone, 0.0)
            if product in prices:  # a nodal auction has weighed that, for what it bought
                used = expected.clearing.read(variable.amount)
                first = replace(variable, price=np.maximum(variable.price, prices[product]) - _HAIR)
                rest = replace(variable, price=np.maximum(price, prices[product]) + _HAIR)
                parts[variable] = _split(first, rest, used)
            else:
                parts[variable] = (replace(variable, price=price),)
    return parts


def _moving_costs(unit: Asset, sign: float) -> tuple[float, float]:
    """Of using more, and less, of a variable that has this sign in the unit's output."""
    up, down = unit.regulation_costs
    return (up, down) if sign > 0 else (down, up)


def _filled(offer: Offer, output_mw: Floats) -> Iterator[tuple[Variable, float, Floats]]:
    """Each variable of its output, with its sign and what that output uses of it, best first."""
    output = offer.readings[OUTPUT]
    left = {sign: np.maximum(sign * (output_mw - output.constant), 0.0) for sign in (1.0, -1.0)}
    for (variable, _), sign in output.terms.items():
        if not variable.block:
            used = np.minimum(left[sign], variable.upper)
            left[sign] = left[sign] - used
            yield variable, sign, used


def _split(first: Variable, rest: Variable, used: Floats) -> tuple[Variable, ...]:
    """Without a part that is always empty."""
    spare = rest.upper - used
    rest = replace(rest, name=f"{rest.name}_beyond", upper=spare, tier=1)
    if not (used > FEASIBILITY).any():
        return (replace(rest, upper=first.upper),)
    if not (spare > FEASIBILITY).any():
        return (first,)
    return replace(first, upper=used), rest


def _earned(offer: Offer, variable: Variable, prices: Mapping[Product, Floats]) -> PerPeriod:
    """By a unit of it, at these prices."""
    return sum(offer.sales[p].terms.get((variable, 0), 0.0) * price for p, price in prices.items())
