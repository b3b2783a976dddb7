"""How long each row lasts where only one of its ends is written, and which spaces are gaps."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim.inputs.downloads.clock_changes import offsets_in

_MINUTE = pd.Timedelta(minutes=1)
_HOUR_MINUTES, _DAY_MINUTES = 60, 1440


def row_lengths(
    times: pd.Series[pd.Timestamp],
    wall: pd.Series[pd.Timestamp],
    zone: dt.tzinfo | None,
    are_ends: bool,
    over_weekends: bool,
) -> pd.Series[pd.Timedelta]:
    """`times` ascend, and `wall` is what the local clock shows at each."""
    apart = np.asarray(times.diff().iloc[1:] / _MINUTE, np.float64)
    # Two rows less than a day apart are more likely to have a gap between them.
    is_coarse = len(apart) > 1 and apart.min() > _HOUR_MINUTES
    if is_coarse or (wall == wall.dt.normalize()).all():
        return _by_calendar(times, wall, zone, are_ends, over_weekends)
    minutes = _steps(apart[::-1])[::-1] if are_ends else _steps(apart)
    return pd.Series(pd.to_timedelta(minutes, unit="min"), times.index)


def _steps(apart: NDArray[np.float64]) -> NDArray[np.float64]:
    """A distance is a step if it recurs at once. Any longer one holds a gap."""
    if not (apart <= _HOUR_MINUTES).any():
        return np.full(len(apart) + 1, float(_HOUR_MINUTES))
    firsts = np.flatnonzero(np.r_[True, np.diff(apart) != 0])
    distance, count = apart[firsts], np.diff(np.r_[firsts, len(apart)])
    steps = pd.Series(distance).where((count > 1) & (distance <= _HOUR_MINUTES)).dropna()
    # A short stretch of sparse rows amid denser ones has lost every other row.
    is_sparse = (steps > steps.shift(1)) & (steps > steps.shift(-1))
    steps = steps[~(is_sparse & (steps * count[steps.index] < _DAY_MINUTES))]
    by_run = steps.reindex(range(len(firsts))).ffill().bfill().fillna(apart.min())
    lengths = np.minimum(np.repeat(by_run.to_numpy(float), count), apart)
    return np.append(lengths, lengths[-1])


def _by_calendar(
    times: pd.Series[pd.Timestamp],
    wall: pd.Series[pd.Timestamp],
    zone: dt.tzinfo | None,
    are_ends: bool,
    over_weekends: bool,
) -> pd.Series[pd.Timedelta]:
    """Rows that come every few hours, daily, on weekdays or monthly."""
    # Rows keep their distance either on the clock or in UTC.
    if times.diff().nunique() == 1 and wall.diff().nunique() > 1:
        wall, zone = times, None
    step: pd.Timedelta | pd.offsets.BaseOffset = pd.Timedelta(days=1)
    if len(wall) > 1:
        step = wall.diff().min()
        if step >= pd.Timedelta(days=28) and (wall.dt.day == 1).all():
            step = pd.offsets.MonthBegin()
        elif over_weekends and step == pd.Timedelta(days=1) and (wall.dt.day_of_week < 5).all():
            step = pd.offsets.BusinessDay()
    towards = 1 if are_ends else -1
    other_end = wall - step if are_ends else wall + step
    lengths = (other_end - wall).abs()
    # A day may have 23 or 25 hours, as its neighbour's time in UTC or else the zone shows.
    if zone is not None:
        by_zone = (other_end - offsets_in(zone, other_end, True) - times).abs().fillna(lengths)
        lengths = by_zone.where(offsets_in(zone, wall, True) == wall - times, lengths)
    to_neighbour = (times.shift(towards) - times).abs()
    return to_neighbour.where(other_end == wall.shift(towards), lengths)
