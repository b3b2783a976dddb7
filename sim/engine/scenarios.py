"""The scenarios of real time that agents plan for: given or sampled, and cut down to a few."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from market_clearing.arrays import Floats, Indices
from sim.settings import Settings
from sim.system import System
from sim.weather import sample_errors


def day_scenarios(system: System, settings: Settings, rows: slice) -> tuple[Floats, Floats]:
    """Probabilities, and MW by scenario, period and column, for the day in these rows."""
    strategy, forecast = settings.strategy, system.forecast.iloc[rows]
    given = [each for each in system.scenarios if each.probability.iloc[rows.start] > 0]
    if given:
        probabilities = np.array([each.probability.iloc[rows.start] for each in given])
        paths = np.array([each.values.iloc[rows].to_numpy(float) for each in given])
    elif strategy.scenarios:
        count = max(strategy.scenario_samples, strategy.scenarios)
        errors = sample_errors(forecast, system, settings, stream="bids", paths=count)
        probabilities, paths = np.full(count, 1 / count), forecast.to_numpy(float) + errors
    else:
        probabilities, paths = np.ones(1), forecast.to_numpy(float)[None]
    if strategy.scenarios and strategy.scenarios < len(paths):
        select = {"forward": fast_forward_selection, "backward": backward_reduction}
        flat = paths.reshape(len(paths), -1)
        kept, probabilities = reduced(
            flat, probabilities, strategy.scenarios, select[strategy.scenario_reduction]
        )
        paths = paths[kept]
    return probabilities / probabilities.sum(), paths


def fast_forward_selection(distances: Floats, probabilities: Floats, count: int) -> Indices:
    """Keep, one at a time, the scenario that brings all the others nearest to one that is kept."""
    nearest = np.full(len(distances), np.inf)
    kept: list[int] = []
    for _ in range(count):
        remaining = probabilities @ np.minimum(distances, nearest[:, None])
        remaining[kept] = np.inf
        kept.append(int(remaining.argmin()))
        nearest = np.minimum(nearest, distances[:, kept[-1]])
    return np.sort(kept)


def backward_reduction(distances: Floats, probabilities: Floats, count: int) -> Indices:
    """Drop, one at a time, the scenario whose loss moves the least probability the least far."""
    kept, everyone = np.arange(len(distances)), np.arange(len(distances))
    while len(kept) > count:
        to_kept = distances[:, kept]
        first, second = np.argpartition(to_kept, 1, axis=1)[:, :2].T
        detour = probabilities * (to_kept[everyone, second] - to_kept[everyone, first])
        kept = np.delete(kept, np.bincount(first, detour, len(kept)).argmin())
    return kept


def reduced(
    paths: Floats,
    probabilities: Floats,
    count: int,
    select: Callable[[Floats, Floats, int], Indices] = fast_forward_selection,
) -> tuple[Indices, Floats]:
    """The rows to keep, each with the probability of those nearest to it.

    Both ways to select are those of Heitsch and Römisch (2003).
    """
    distances = cdist(paths, paths)
    kept = select(distances, probabilities, count)
    shares = np.bincount(distances[:, kept].argmin(axis=1), probabilities, len(kept)).astype(float)
    return kept[shares > 0], shares[shares > 0]
