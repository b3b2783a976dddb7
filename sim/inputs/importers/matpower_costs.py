"""Turns a row of MATPOWER's gencost into blocks."""

import itertools
from typing import NamedTuple

import numpy as np

CURVE_BLOCKS = 20
"""Chords of a quadratic overstate it by at most 1/1600 of its quadratic term at full output."""

_PIECEWISE, _POLYNOMIAL = 1, 2


class Curve(NamedTuple):
    blocks: list[tuple[float, float]]  # size and marginal cost
    constant: float  # per hour, where the blocks begin

    @property
    def is_convex(self) -> bool:
        return all(low[1] <= high[1] + 1e-6 for low, high in itertools.pairwise(self.blocks))


def cost_curve(row: list[float], least: float, most: float) -> Curve:
    """Blocks from 0 MW, or from `least` if that is negative, up to `most`."""
    model, count, terms = row[0], int(row[3]), row[4:]
    needed = 2 * count if model == _PIECEWISE else count
    if model not in (_PIECEWISE, _POLYNOMIAL) or not 0 < needed <= len(terms):
        raise ValueError("a row of mpc.gencost needs model 1 or 2, and as many terms as it states")
    start = min(least, 0.0)
    if model == _POLYNOMIAL:
        steps = CURVE_BLOCKS if any(terms[: max(count - 2, 0)]) else 1
        points = np.unique([start, *np.linspace(least, most, steps + 1)])
        costs = np.polyval(terms[:count], points)
    else:
        mw, cost = np.array(terms[:needed:2]), np.array(terms[1:needed:2])
        if count < 2 or (np.diff(mw) <= 0).any():
            raise ValueError("a piecewise cost in mpc.gencost needs two or more rising outputs")
        points = np.unique([start, *mw[(mw > start) & (mw < most)], most])
        # The end segments continue beyond the given points, as they do in MATPOWER.
        segment = np.clip(np.searchsorted(mw, points) - 1, 0, count - 2)
        costs = cost[segment] + (np.diff(cost) / np.diff(mw))[segment] * (points - mw[segment])
    sizes = np.diff(points)
    blocks = list(zip(sizes.tolist(), (np.diff(costs) / sizes).round(9).tolist(), strict=True))
    return Curve(blocks or [(0.0, 0.0)], float(costs[0]))
