"""Stochastic clearing: the day-ahead schedule that costs least on average, balancing included."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from market_clearing.algebra import Variable
from market_clearing.arrays import Floats
from market_clearing.goals import GOAL
from market_clearing.grid import LAST_RESORT
from market_clearing.offers import Offer
from market_clearing.rules import Rules

_SCHEDULE_WEIGHT = 0.01
"""Where regulating is free, every schedule costs the same on average. This picks a sensible one."""


def expected_cost_offers(
    day_ahead: Sequence[Offer], real_time: Sequence[Offer], probabilities: Floats, rules: Rules
) -> tuple[Offer, ...]:
    """One book for both stages, in which energy costs what is finally produced."""
    ahead = {variable for offer in day_ahead for variable in offer.variables()}
    parts: dict[Variable, tuple[Variable, ...]] = {}
    # Shedding keeps its price and is not undone, so that it still bounds the day-ahead price.
    final: dict[Variable, tuple[Variable, ...]] = {}
    for variable in ahead:
        if variable.pool == GOAL:  # energy hardly costs in the schedule, so no miss may pay there
            parts[variable] = (replace(variable, price=np.abs(variable.price)),)
    for offer in real_time:
        for variable in offer.variables():
            if variable not in ahead:
                weighted = (1 - _SCHEDULE_WEIGHT) * probabilities[offer.scenario] * variable.price
                parts[variable] = (replace(variable, price=weighted),)
        for variable, _ in (term for sold in offer.sales.values() for term in sold.terms):
            firm = np.all(variable.price >= rules.price_cap)
            if variable in ahead and variable.reluctance == LAST_RESORT:
                final[variable] = ()
            elif variable in ahead and not firm:
                parts[variable] = (replace(variable, price=_SCHEDULE_WEIGHT * variable.price),)
    return (
        *(offer.substitute(parts) for offer in day_ahead),
        *(offer.substitute(parts | final) for offer in real_time),
    )
