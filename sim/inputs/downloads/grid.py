"""The times that several tracks share, at the finest of their steps."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import limits
from sim.inputs.downloads.track import Track
from sim.inputs.files.dates import show
from sim.inputs.problems import warn
from sim.inputs.tables.local_time import SET_TIMEZONE

_MINUTE = pd.Timedelta(minutes=1)


@dataclass(frozen=True, eq=False)
class Grid:
    times: pd.DatetimeIndex  # in UTC if there is a zone
    zone: dt.tzinfo | None

    @classmethod
    def between(
        cls, start: pd.Timestamp, end: pd.Timestamp, tracks: Sequence[Track], zone: dt.tzinfo | None
    ) -> Grid:
        edges = pd.concat([track.periods[side] for track in tracks for side in ("start", "end")])
        minutes = ((edges[edges.between(start, end)] - start) // _MINUTE).to_numpy(int)
        step = int(np.gcd.reduce(np.append(minutes, 60))) * _MINUTE
        count = (end - start) // step
        limits.refuse_above(limits.PERIODS, count, tracks[0].label, "periods", "Check the times.")
        return cls(pd.date_range(start, periods=count, freq=step), zone)

    @property
    def local(self) -> pd.DatetimeIndex:
        return (
            self.times if self.zone is None else self.times.tz_localize("UTC").tz_convert(self.zone)
        )


def span(start: pd.Timestamp, end: pd.Timestamp, zone: dt.tzinfo | None) -> str:
    if zone is not None:
        start, end = (time.tz_localize("UTC").tz_convert(zone) for time in (start, end))
    return f"{show(start)} to {show(end)}"


def shared_zone(
    tracks: Sequence[Track], run_zone: dt.tzinfo | None, sets_the_days: bool
) -> dt.tzinfo | None:
    """The run's zone or, without one, the offset that the tracks agree on, if they have any."""
    if run_zone is not None:
        return run_zone
    offsets = pd.concat([track.periods["offset"] for track in tracks])
    if offsets.isna().all():
        return None
    zoned = next(track for track in tracks if track.periods["offset"].notna().any())
    remedy = f"Besides any column of the sources, {SET_TIMEZONE}."
    if offsets.isna().any():
        plain = next(track for track in tracks if track.periods["offset"].isna().any())
        raise InputError(
            f"setting timezone: {zoned.label} has a time zone, but {plain.label} has none. {remedy}"
        )
    if sets_the_days and offsets.nunique() > 1:
        labels = " and ".join(track.label for track in tracks[:3])
        raise InputError(
            f"setting timezone: there are several UTC offsets in {labels}, so it is not clear "
            f"where days begin. {remedy}"
        )
    if sets_the_days and offsets.iloc[0] == pd.Timedelta(0):
        warn(zoned.label, f"days begin at midnight UTC. For local days, {SET_TIMEZONE}.")
    return dt.timezone(offsets.iloc[0])
