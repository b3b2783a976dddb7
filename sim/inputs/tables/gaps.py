"""Fills the missing rows and empty cells of a series, when `reading.fill_gaps` asks for it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim.inputs import limits
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems, some_of, warn


def unbroken_runs(chosen: "pd.Series[bool]") -> NDArray[np.intp]:
    """A row for each run of chosen positions: its first, and the one after its last."""
    return np.flatnonzero(np.diff(np.r_[0, chosen.to_numpy(int), 0])).reshape(-1, 2)


def fill_gaps(
    values: pd.DataFrame, gaps: NDArray[np.bool_], minutes: int, raw: RawTable, problems: Problems
) -> pd.DataFrame | None:
    """`values` is indexed by ascending time. `gaps` marks the rows after which some are missing."""
    times, step = pd.DatetimeIndex(values.index), pd.Timedelta(minutes=minutes)
    counts = np.r_[np.where(gaps, (times[1:] - times[:-1]) // step, 1), 1]
    limits.refuse_above(limits.PERIODS, counts.sum(), raw.source, "periods", "Check the times.")
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    values = values.reindex(times.repeat(counts) + pd.to_timedelta(within * minutes, unit="min"))
    times = pd.DatetimeIndex(values.index)
    if "probability" in values and "scenario" in raw.cells:  # it belongs to the day
        days = times.tz_localize(None).normalize()
        values["probability"] = values["probability"].groupby(days).transform("first")

    empty = values.isna()
    if not empty.any(axis=None):
        return values
    method, already = raw.reading.fill_gaps, len(problems)
    for name in values.columns[empty.any()]:
        place = f"{raw.source}, column {name}"
        runs = unbroken_runs(empty[name])
        first, after = max(runs, key=lambda run: run[1] - run[0])
        hours = (after - first) * minutes / 60
        if runs[0, 0] == 0 or (method == "interpolate" and runs[-1, 1] == len(times)):
            end = "first" if runs[0, 0] == 0 else "last"
            problems.add(place, f"the {end} value is missing, and cannot be filled. Write it in.")
        elif hours > raw.reading.longest_gap_h:
            problems.add(
                place,
                f"{hours:g} hours are missing from {times[first]:%Y-%m-%d %H:%M}. Add them, or "
                "raise reading.longest_gap_h.",
            )
    if len(problems) > already:
        return None
    filled = [f"{time:%Y-%m-%d %H:%M}" for time in times[empty.any(axis="columns")]]
    warn(raw.source, f"reading.fill_gaps={method} fills values at {some_of(filled, most=3)}.")
    return values.interpolate("time") if method == "interpolate" else values.ffill()
