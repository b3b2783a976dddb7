"""Puts the times of every series on one local clock."""

from __future__ import annotations

import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems
from sim.spelling import suggestion

SET_TIMEZONE = "set timezone to the market's zone, such as timezone=Europe/Berlin"


@dataclass(frozen=True)
class LocalTime:
    """The run's time zone or, without one, the UTC offset (if any) at which the forecast starts."""

    zone: zoneinfo.ZoneInfo | None
    offset: pd.Timedelta | None

    @classmethod
    def of_forecast(
        cls, stamps: pd.DataFrame, timezone: str | None, raw: RawTable, problems: Problems
    ) -> LocalTime | None:
        try:
            zone = None if timezone is None else zoneinfo.ZoneInfo(timezone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            problems.add(
                "setting timezone",
                f"unknown zone {timezone!r}. Give an IANA name, such as Europe/Berlin."
                + suggestion(str(timezone), zoneinfo.available_timezones()),
            )
            return None
        offsets = stamps["offset"].dropna().drop_duplicates()
        if zone is None and len(offsets) > 1:
            problems.add(
                raw.place(offsets.index[1], "time"),
                f"the UTC offset changes here. To tell where days begin, {SET_TIMEZONE}.",
            )
            return None
        return cls(zone, None if offsets.empty else offsets.iloc[0])

    def convert(
        self, stamps: pd.DataFrame, raw: RawTable, problems: Problems
    ) -> pd.DatetimeIndex | None:
        """The local time of each row, in the order given."""
        has_offset = stamps["offset"].notna()
        if not has_offset.any():
            return self._localise(stamps["wall"], raw, problems)
        if not has_offset.all():
            problems.add(
                raw.place(has_offset.idxmin(), "time"),
                "this time has no UTC offset, but others have. Give all or none an offset.",
            )
            return None
        utc = pd.DatetimeIndex(stamps["wall"] - stamps["offset"])
        if self.zone is not None:
            return utc.tz_localize("UTC").tz_convert(self.zone)
        if self.offset is not None:
            return utc + self.offset
        problems.add(
            raw.place(stamps.index[0], "time"),
            f"this time has a UTC offset, but the forecast has none. Remove it, or {SET_TIMEZONE}.",
        )
        return None

    def _localise(
        self, wall: pd.Series[pd.Timestamp], raw: RawTable, problems: Problems
    ) -> pd.DatetimeIndex | None:
        times = pd.DatetimeIndex(wall)
        if self.zone is None:
            return times
        # When clocks go back an hour repeats, and only the order of the rows tells which is first.
        unambiguous = times.tz_localize(self.zone, ambiguous="NaT", nonexistent="shift_forward")
        repeats = np.asarray(unambiguous.isna())
        once = times[~repeats]
        newest_first = len(once) > 1 and once.is_monotonic_decreasing
        if times[repeats].has_duplicates and not (newest_first or once.is_monotonic_increasing):
            problems.add(
                raw.place(wall.index[repeats][0], "time"),
                f"{times[repeats][0]:%Y-%m-%d %H:%M} occurs twice in {self.zone}, and the rows are "
                "not in order. Sort them, or give the times UTC offsets.",
            )
            return None
        is_summer = ~times.duplicated(keep="last" if newest_first else "first")
        local = times.tz_localize(self.zone, ambiguous=is_summer, nonexistent="NaT")

        def describe(row: int) -> tuple[str, str]:
            return raw.place(row, "time"), (
                f"{wall[row]:%Y-%m-%d %H:%M} does not exist in {self.zone}, as clocks go forward. "
                "Remove the row or, if the series ignores daylight saving, leave timezone unset."
            )

        problems.add_each(raw.source, wall.index[local.isna()], describe)
        return None if local.hasnans else local
