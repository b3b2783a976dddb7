"""Offer patterns: offers as shares and markups of the true ones, to be repeated or blended."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from agents.assets.load import DEMAND
from agents.bilevel.problem import BiddingProblem, units_with_memory
from agents.bilevel.shading import any_price
from agents.policies.bid import Bid
from market_clearing.algebra import Variable
from market_clearing.arrays import Floats
from market_clearing.offers import Offer
from market_clearing.structure import Label, Structure

OfferPattern: TypeAlias = dict[str, Floats]
"""For each own column, by period: the share offered first and its markup, then the rest's."""


def _keys(problem: BiddingProblem) -> list[str]:
    return [" / ".join(map(str, label)) for label in problem.own.structure.columns]


def pattern_of(problem: BiddingProblem, bid: Bid, *, by_quantity: bool = False) -> OfferPattern:
    """A store's offers mean little without its goal, so its pattern is the schedule it expects.

    `by_quantity` also limits other units to what they expect to sell.
    """
    own, structure = problem.own, problem.own.structure
    submitted = Structure.of(sorted(bid.offers, key=Offer.rank))
    offered: dict[Label, list[Variable]] = defaultdict(list)
    for variable, label in zip(submitted.column_of, submitted.columns, strict=True):
        offered[label].append(variable)
    expected = bid.expected.clearing.values_in(problem.market.auction.structure)
    expected = expected[:, problem.own_columns]
    stores, inelastic = structure.columns_of(units_with_memory(own)), any_price(problem)
    trading = structure.trades

    pattern = {}
    for column, (key, label) in enumerate(zip(_keys(problem), structure.columns, strict=True)):
        size, cost = own.upper[:, column], own.price[:, column]
        parts = [(variable.upper, variable.price) for variable in offered[label]]
        if stores[column] and trading[column]:
            parts = [(expected[:, column], inelastic[column])]
        elif by_quantity and trading[column] and offered[label][0].pool != DEMAND:
            parts = [(expected[:, column], parts[0][1])]
        pattern[key] = np.zeros((4, own.periods))
        for number, (upper, price) in enumerate(parts):
            share = np.full(own.periods, 1.0 - number)
            np.divide(
                upper, size, out=share, where=trading[column] & (size > 0) & np.isfinite(size)
            )
            pattern[key][2 * number : 2 * number + 2] = share, price - cost
    return pattern


def offers_under(problem: BiddingProblem, pattern: OfferPattern) -> tuple[Offer, ...]:
    """The owner's true offers of today, changed as the pattern says."""
    periods = problem.market.periods
    parts: dict[Variable, tuple[Variable, ...]] = {}
    for key, variable in zip(_keys(problem), problem.own.structure.column_of, strict=True):
        if key not in pattern or variable.block:
            continue
        share, markup, rest, rest_markup = (np.resize(row, periods) for row in pattern[key])
        upper = (
            np.maximum(variable.lower, share * variable.upper)
            if share.min() < 1
            else variable.upper
        )
        parts[variable] = (replace(variable, upper=upper, price=variable.price + markup),)
        if rest.any():
            left = np.minimum(rest * variable.upper, variable.upper - upper)
            parts[variable] += (
                replace(variable, lower=0.0, upper=left, price=variable.price + rest_markup),
            )
    return tuple(
        replace(
            offer, constraints={k: c for k, c in offer.constraints.items() if not c.goal}
        ).substitute(parts)
        for offer in problem.offers
    )


def blend(old: OfferPattern, new: OfferPattern, step: float) -> OfferPattern:
    """Quantities move by `step` towards the new pattern. Each price is averaged by its quantity."""
    blended = {}
    for key, target in new.items():
        weights = (1 - step) * old[key][::2], step * target[::2]
        shares = weights[0] + weights[1]
        markups = (weights[0] * old[key][1::2] + weights[1] * target[1::2]) / np.maximum(
            shares, 1e-12
        )
        blended[key] = np.stack([shares, markups], axis=1).reshape(4, -1)
    return blended
