"""How near simulated prices come to observed ones, from sums that grow day by day."""

from __future__ import annotations

import math

import numpy as np

from market_clearing.arrays import Floats

SCORES = ("mae", "rmse", "bias", "correlation")


def sums_of(simulated: Floats, observed: Floats) -> Floats:
    terms = (simulated, observed, simulated**2, observed**2, simulated * observed)
    error = simulated - observed
    return np.array([len(error), np.abs(error).sum(), error @ error, *map(np.sum, terms)])


def scores(sums: Floats) -> dict[str, float | None]:
    """`bias` is simulated less observed. Prices that never move have no correlation."""
    if not sums[0]:
        return dict.fromkeys(SCORES)
    mae, square, ours, theirs, our_square, their_square, product = (sums[1:] / sums[0]).tolist()
    variances = our_square - ours**2, their_square - theirs**2
    moves = min(variances) > 1e-9 * max(our_square, their_square, 1.0)
    correlation = (product - ours * theirs) / math.sqrt(math.prod(variances)) if moves else None
    return dict(zip(SCORES, (mae, math.sqrt(square), ours - theirs, correlation), strict=True))


def in_words(figures: dict[str, float | None]) -> str:
    names = {"mae": "MAE", "rmse": "RMSE"}
    known = ((names.get(key, key), figures[key]) for key in SCORES)
    return ", ".join(f"{name} {value:z,.2f}" for name, value in known if value is not None)
