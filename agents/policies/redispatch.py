"""Offers on either side of redispatch: changes from a schedule, and a schedule made for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from agents.assets import Asset, Load, Store
from agents.assets.base import GENERATING, OUTPUT
from agents.assets.storage import ENERGY
from market_clearing.algebra import Variable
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
    clearing, scheduled = day_ahead.clearing, day_ahead.offer_of[unit.name].readings
    zonal = {p: clearing.price_of[rules.traded_as(p)] for p in offer.sales}
    parts: Parts = {}
    for variable, sign, used in _filled(offer, clearing.read(scheduled[OUTPUT])):
        kept, more = variable.price, variable.price
        if holds:
            paid = _earned(offer, variable, zonal)
            if isinstance(unit, Store):  # the price stands in for what its energy is worth
                kept, more = paid - TICK, paid + TICK + more
            else:
                kept, more = np.minimum(kept, paid - TICK), np.maximum(more, paid + TICK)
        dearer, cheaper = unit.regulation_costs[:: 1 if sign > 0 else -1]
        first = replace(variable, price=kept - cheaper, reluctance=-1)
        rest = replace(variable, price=more + dearer, reluctance=variable.reluctance + 1)
        parts[variable] = _split(first, rest, used)
    if holds and isinstance(unit, Store):
        offer = offer.aiming(lambda _: clearing.read(scheduled[ENERGY]))
        dear = rules.price_cap / 2
        parts |= {x: (replace(x, price=dear),) for x in offer.variables() if x.pool == GOAL}
    return offer.substitute(parts)


def committed_as(offer: Offer, outcome: Outcome) -> Offer:
    """On and off as it is in that outcome."""
    if not (switches := [x for x in offer.variables() if x.commits and x.binary]):
        return offer
    on = outcome.clearing.read(outcome.offer_of[offer.unit].readings[GENERATING]).round()
    return offer.substitute({switches[0]: (replace(switches[0], lower=on, upper=on),)})


def anticipating(unit: Asset, offer: Offer, expected: Outcome) -> Offer:
    """A unit's day-ahead offer at what a MWh is worth to it in redispatch: the price at its bus.

    What it expects to deliver goes first. The schedule is then only a position, so a store's goal
    and a plant's commitment cost nothing here (Hirth and Schlecht).
    """
    if isinstance(unit, Load):
        return offer
    clearing, (up, down) = expected.clearing, unit.regulation_costs
    prices = {p: clearing.price_of[p] for p in offer.sales if p in clearing.price_of}
    output = clearing.read(expected.offer_of[unit.name].readings[OUTPUT])
    offer, parts = committed_as(offer, expected), Parts()
    for variable, sign, used in _filled(offer, output):
        worth = _earned(offer, variable, prices)
        dearer, cheaper = (up, down) if sign > 0 else (down, up)
        price = np.clip(variable.price, worth - dearer, worth + cheaper)
        first = price - _HAIR * (variable.pool != "supply")
        rest = replace(variable, price=price + _HAIR)
        parts[variable] = _split(replace(variable, price=first), rest, used)
    for variable in offer.variables():
        if variable.commits or variable.pool == GOAL:
            parts[variable] = (replace(variable, price=0.0),)
    for product in (UP, DOWN):
        if product in offer.sales:  # holding it back from redispatch costs what it would earn there
            margin = np.maximum((1 if product == UP else -1) * _margin(offer, prices), 0.0)
            for variable, _ in offer.sales[product].terms:
                parts[variable] = (replace(variable, price=variable.price + margin),)
    return offer.substitute(parts)


def _margin(offer: Offer, prices: Mapping[Product, Floats]) -> PerPeriod:
    """What its last block would earn above cost."""
    blocks = [x for x, _ in offer.readings[OUTPUT].terms if x.pool == "supply"]
    return _earned(offer, blocks[-1], prices) - blocks[-1].price if blocks else 0.0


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
