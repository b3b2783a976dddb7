"""Turns a row of MATPOWER's gencost into blocks."""

import itertools
from typing import NamedTuple

import numpy as np

from sim.inputs.importers.frames import CURVE_BLOCKS

_PIECEWISE, _POLYNOMIAL = 1, 2


class Curve(NamedTuple):
    consuming: list[tuple[float, float]]  # size and marginal cost, from the least output up to 0
    producing: list[tuple[float, float]]
    constant: float  # per hour, at the output nearest to 0

    @property
    def blocks(self) -> list[tuple[float, float]]:
        return self.consuming + self.producing

    @property
    def is_convex(self) -> bool:
        return all(low[1] <= high[1] + 1e-6 for low, high in itertools.pairwise(self.blocks))


def cost_curve(row: list[float], least: float, most: float) -> Curve:
    """Blocks from 0 MW, or from `least` if that is negative, up to `most`."""
    model, count, terms = row[0], int(row[3]), row[4:]
    needed = 2 * count if model == _PIECEWISE else count
    if model not in (_PIECEWISE, _POLYNOMIAL) or not 0 < needed <= len(terms):
        raise ValueError("a row of mpc.gencost needs model 1 or 2, and as many terms as it states")
    start, idle = min(least, 0.0), min(most, 0.0)
    if model == _POLYNOMIAL:
        steps = CURVE_BLOCKS if any(terms[: max(count - 2, 0)]) else 1
        points = np.unique([start, idle, *np.linspace(least, most, steps + 1)])
        costs = np.polyval(terms[:count], points)
    else:
        mw, cost = np.array(terms[:needed:2]), np.array(terms[1:needed:2])
        if count < 2 or (np.diff(mw) <= 0).any():
            raise ValueError("a piecewise cost in mpc.gencost needs two or more rising outputs")
        points = np.unique([start, idle, *mw[(mw > start) & (mw < most)], most])
        # The end segments continue beyond the given points, as they do in MATPOWER.
        segment = np.clip(np.searchsorted(mw, points) - 1, 0, count - 2)
        costs = cost[segment] + (np.diff(cost) / np.diff(mw))[segment] * (points - mw[segment])
    sizes = np.diff(points)
    blocks = list(zip(sizes.tolist(), (np.diff(costs) / sizes).round(9).tolist(), strict=True))
    below = int(np.searchsorted(points, idle))
    return Curve(blocks[:below], blocks[below:], float(costs[below]))
