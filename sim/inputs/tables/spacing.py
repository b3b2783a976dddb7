"""The distances between a series' rows, and the stretches in which one of them is a step."""

from __future__ import annotations

import numpy as np
import pandas as pd

from market_clearing.arrays import Floats

LONGEST_STEP_MINUTES = 60


def minutes_apart(times: pd.DatetimeIndex | pd.Series[pd.Timestamp]) -> Floats:
    """From each row to the next."""
    index = pd.DatetimeIndex(times)
    return np.asarray((index[1:] - index[:-1]) / pd.Timedelta(minutes=1), np.float64)


def even_stretches(apart: Floats) -> pd.DataFrame:
    """The `step` and total `minutes` of each, by its first row.

    A distance is a step only if it recurs at once. One that comes alone may be a gap.
    """
    firsts = np.flatnonzero(np.diff(apart, prepend=np.nan) != 0)
    step, count = apart[firsts], np.diff(firsts, append=len(apart))
    stretches = pd.DataFrame({"step": step, "minutes": step * count}, firsts)
    return stretches.loc[(count > 1) & (step <= LONGEST_STEP_MINUTES)]
