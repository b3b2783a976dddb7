"""Reaching a given gap on a unit commitment, sooner than branch and bound does unaided."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from market_clearing.arrays import Floats, Mask
from market_clearing.solver import (
    FEASIBILITY,
    Incumbent,
    Limits,
    NoSolutionError,
    Programme,
    Solver,
    branch_and_bound,
)

_NODES, _WINDOWS, _PASSES = 30, 4, 6


def search_commitment(
    programme: Programme, integer: Mask, limits: Limits, periods: int
) -> Incumbent:
    """Round the relaxation, improve it a few hours at a time, and branch only if that falls short.

    Every step is bounded by work rather than time, so the answer is the same on any machine.
    """
    solver = Solver(presolve=True)
    relaxed = solver.solve(programme)
    try:
        best = _dive(programme, integer, solver, relaxed.values)
    except NoSolutionError:
        return branch_and_bound(programme, integer, limits)

    def cost(values: Floats) -> float:
        return float(programme.cost @ values)

    def close_enough() -> bool:
        return cost(best) - relaxed.objective <= limits.gap * abs(cost(best))

    brief = replace(limits, gap=limits.gap / 20, nodes=_NODES, patient=False)
    stage = np.arange(integer.size) // (integer.size // periods) * _WINDOWS / periods
    for _ in range(_PASSES):
        before = cost(best)
        windows = (np.abs(stage - middle) <= 0.5 for middle in np.arange(0.5, _WINDOWS, 0.5)[::-1])
        for window in windows:
            if close_enough() or limits.expired:
                return Incumbent(best, relaxed.objective, not close_enough())
            with suppress(NoSolutionError):
                nearby = programme.fixing(integer & ~window, best.round())
                best = min(best, branch_and_bound(nearby, integer, brief, best).values, key=cost)
        if before - cost(best) < limits.gap / 20 * abs(before):
            break
    found = branch_and_bound(programme, integer, limits, best)
    return replace(found, bound=max(found.bound, relaxed.objective))


def _dive(programme: Programme, integer: Mask, solver: Solver, values: Floats) -> Floats:
    """Commit the units that are most nearly on, and let the rest adjust, until none is in doubt."""
    while (doubtful := integer & (np.abs(values - values.round()) > FEASIBILITY)).any():
        chosen = doubtful & (values >= np.quantile(values[doubtful], 0.9))
        programme = programme.fixing(chosen, np.ones(values.size))
        values = solver.solve(programme).values
    return np.where(integer, values.round(), values)
