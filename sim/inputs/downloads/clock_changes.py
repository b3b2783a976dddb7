"""Gives local times their UTC offsets, through the hours that clocks skip and repeat."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs.files.dates import show
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems
from sim.inputs.tables.local_time import LocalTime

_INSTANT = pd.Timedelta(seconds=1)


def offsets_in(
    zone: dt.tzinfo, wall: pd.Series[pd.Timestamp], first: bool
) -> pd.Series[pd.Timedelta]:
    """Offsets in the first or second run of a repeated hour, and NaT in a skipped one."""
    local = wall.dt.tz_localize(zone, ambiguous=np.full(len(wall), first), nonexistent="NaT")
    return wall - local.dt.tz_convert(None)


@dataclass(frozen=True, eq=False)
class Clock:
    """The clock of one download."""

    zone: dt.tzinfo
    raw: RawTable
    flagged: pd.Series[bool]  # rows with a mark such as DST
    remedy: str  # for rows whose order leaves the repeated hour open

    def repeats(self, wall: pd.Series[pd.Timestamp]) -> pd.Series[bool]:
        return offsets_in(self.zone, wall, True) > offsets_in(self.zone, wall, False)

    def offsets_at_starts(self, wall: pd.Series[pd.Timestamp]) -> pd.Series[pd.Timedelta]:
        first, second = offsets_in(self.zone, wall, True), offsets_in(self.zone, wall, False)
        repeats, flagged = first > second, self.flagged[wall.index]
        if not wall[repeats].duplicated().any() and not flagged[repeats].any():
            return first
        if flagged[repeats].any():
            # A flag marks either the extra hour alone, or all of summer time.
            return first.where(flagged == flagged[~repeats].any(), second)
        if wall[~repeats].duplicated().any():  # a greater fault, which is reported later
            return first.where(~wall.duplicated(), second)
        return self._by_row_order(wall[first.notna()], wall[repeats]).reindex(wall.index)

    def offsets_at_ends(
        self, wall: pd.Series[pd.Timestamp], has_value: pd.Series[bool]
    ) -> pd.Series[pd.Timedelta]:
        """A period that ends as clocks change may be stamped by the old clock or by the new."""
        by_old = self.offsets_at_starts(wall - _INSTANT)
        by_old = by_old.fillna(offsets_in(self.zone, wall, True).where(has_value[wall.index]))
        doubled = (wall - by_old).dropna().duplicated().sum()
        if not doubled:
            return by_old
        by_new = self.offsets_at_starts(wall).fillna(by_old)
        return by_new if (wall - by_new).dropna().duplicated().sum() < doubled else by_old

    def _by_row_order(
        self, wall: pd.Series[pd.Timestamp], repeated: pd.Series[pd.Timestamp]
    ) -> pd.Series[pd.Timedelta]:
        assert isinstance(self.zone, zoneinfo.ZoneInfo)  # fixed offsets repeat no hour
        stamps = pd.DataFrame({"wall": wall, "offset": pd.NaT})
        local = LocalTime(self.zone, None).convert(stamps, self.raw, Problems())
        if local is None:
            raise InputError(
                f"{self.raw.source}, row {repeated.index[0]}: {show(repeated.iloc[0].ceil('min'))} "
                f"occurs twice in {self.zone}, and the rows are not in order. {self.remedy}"
            )
        return wall - pd.Series(local.tz_convert(None), wall.index)
