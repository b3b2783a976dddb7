"""Brings a series that changes its step partway onto its finest step."""

import numpy as np
import pandas as pd

from market_clearing.arrays import Floats
from sim.inputs import limits
from sim.inputs.files.dates import show
from sim.inputs.problems import some_of, warn
from sim.inputs.tables.spacing import even_stretches, minutes_apart

_STEPS = [minutes for minutes in range(1, 61) if 60 % minutes == 0]
_DAY_MINUTES = 23 * 60  # the shortest day


def on_one_step(
    values: pd.DataFrame, times: pd.DatetimeIndex, source: str
) -> tuple[pd.DataFrame, pd.DatetimeIndex]:
    """Repeats the coarser rows. `times` ascend, and gaps and duplicates among them stay."""
    apart = minutes_apart(times)
    steps = _steps_by_first_row(apart)
    if len(steps) < 2:
        return values, times
    finest = int(np.gcd.reduce(list(steps.values())))
    changes = [f"to {step} minutes at {show(times[row])}" for row, step in steps.items() if row]
    warn(source, f"its step changes {some_of(changes, most=3)}. Each row holds until the next.")

    held = np.repeat(list(steps.values()), np.diff([*steps, len(times)]))
    counts = np.where(np.r_[apart, np.inf] >= held, held // finest, 1)
    limits.refuse_above(limits.PERIODS, counts.sum(), source, "periods", "Split the data by time.")
    rows = np.repeat(np.arange(len(times)), counts)
    within = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    return values.iloc[rows], times[rows] + pd.to_timedelta(within * finest, unit="min")


def _steps_by_first_row(apart: Floats) -> dict[int, int]:
    """A step must repeat and, unless it opens or ends the series, last a day. Less is a gap."""
    found = even_stretches(apart)["step"]
    found = found[found.isin(_STEPS)]
    firsts = found.index[found != found.shift()].tolist()
    steps: dict[int, int] = {}
    current = 0
    for first, after in zip(firsts, [*firsts[1:], len(apart)], strict=False):
        step = int(apart[first])
        lasts = step * np.count_nonzero(apart[first:after] == step) >= _DAY_MINUTES
        is_outer = first == firsts[0] or first == firsts[-1]
        if step != current and (lasts or is_outer):
            steps[first if steps else 0] = current = step
    return steps
