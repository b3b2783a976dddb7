"""An owner's buses on a grid, in a few groups that share a price, and the slopes among them."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.cluster import hierarchy

from agents.bilevel.problem import BiddingProblem
from market_clearing.arrays import Floats
from market_clearing.offers import DAY_AHEAD

_MOST_GROUPS = 3


def price_groups(problem: BiddingProblem) -> list[tuple[str, ...]]:
    """A few buses stay apart, as withholding may part their prices. More go by true prices."""
    products = [each for each in problem.own.structure.products if each.market == DAY_AHEAD]
    if len(products) <= _MOST_GROUPS:
        return [(product.location,) for product in products]
    prices = np.array([problem.market.clearing.price_of[product] for product in products])
    labels = hierarchy.fcluster(hierarchy.ward(prices.round(4)), _MOST_GROUPS, "maxclust")
    members = (itertools.compress(products, labels == label) for label in np.unique(labels))
    return sorted(tuple(product.location for product in each) for each in members)


def slopes_by_set(response: Floats) -> dict[tuple[int, ...], Floats]:
    """Splits how each group's price answers each group's demand into slopes on sets of groups.

    What all share goes to the set of all, and what is left to pairs, and then to single groups.
    """
    left, groups = (response + response.transpose(0, 2, 1)) / 2, range(response.shape[1])
    slopes = {}
    for size in range(len(groups), 0, -1):
        for members in itertools.combinations(groups, size):
            rows, columns = np.ix_(members, members)
            slopes[members] = left[:, rows, columns].min(axis=(1, 2)).clip(min=0.0)
            left[:, rows, columns] -= slopes[members][:, None, None]
    return slopes
