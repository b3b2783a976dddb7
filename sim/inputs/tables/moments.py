"""Reads times that do not form a series: those of outages, contracts and offers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from market_clearing.arrays import Mask
from sim.inputs.files.csv_file import TEXT
from sim.inputs.files.dates import read_stamps
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems
from sim.inputs.tables.local_time import LocalTime
from sim.inputs.tables.rows import Row

ENDS = ("start", "end")
_END_OF_DAY = r"[ T]24:00"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Stacked(RawTable):
    """Cells of several columns as the one column `time`, so that they share a date order."""

    origins: pd.DataFrame  # the `row` and `column` of each

    def place(self, row: object, column: str) -> str:
        origin = self.origins.loc[int(str(row))]
        return super().place(origin["row"], str(origin["column"]))


@dataclass(frozen=True, eq=False)
class Moments:
    """The filled cells of a table's columns of times, column after column."""

    raw: _Stacked
    stamps: pd.DataFrame

    @classmethod
    def read(cls, named: RawTable, columns: Sequence[str], problems: Problems) -> Moments | None:
        parts = [
            pd.DataFrame({"time": text_of(named, name), "column": name, "row": named.cells.index})
            for name in columns
        ]
        cells = pd.concat(parts).query("time != ''").reset_index(drop=True)
        ends_day = (cells["column"] == "end") & cells["time"].str.contains(_END_OF_DAY)
        time = cells["time"].mask(
            ends_day, cells["time"].str.replace(_END_OF_DAY, " 00:00", regex=True)
        )
        raw = _Stacked(named.source, time.to_frame(), reading=named.reading, origins=cells)
        if cells.empty:
            return cls(
                raw, pd.DataFrame({"wall": pd.to_datetime([]), "offset": pd.to_timedelta([])})
            )
        # Many offers share a time, so each spelling is read only once.
        distinct = replace(raw, cells=raw.cells.drop_duplicates())
        stamps = read_stamps(distinct, problems, is_series="time" in columns)
        if stamps is None:
            return None
        stamps = stamps.iloc[pd.factorize(time)[0]].reset_index(drop=True)
        stamps["wall"] += pd.to_timedelta(ends_day.to_numpy(int), unit="D")
        return cls(raw, stamps)

    @property
    def rows(self) -> pd.Index:
        return self.raw.origins.set_index("row").index

    def is_in(self, column: str) -> Mask:
        return (self.raw.origins["column"] == column).to_numpy(bool)

    def local(
        self, clock: LocalTime, problems: Problems, *, outward: bool = True
    ) -> pd.DatetimeIndex | None:
        """Where clocks go back, a time is the earlier of two. `outward`: an `end` is the later."""
        if clock.zone is None or self.stamps["offset"].notna().any():
            return clock.convert(self.stamps, self.raw, problems)
        wall = pd.DatetimeIndex(self.stamps["wall"])
        unclear = wall.tz_localize(clock.zone, ambiguous="NaT", nonexistent="NaT").isna()
        faulty = np.flatnonzero(unclear & self.is_in("time")).tolist()

        def describe(cell: int) -> tuple[str, str]:
            return self.raw.place(cell, "time"), (
                f"clocks change in {clock.zone}, so {wall[cell]:%Y-%m-%d %H:%M} occurs twice or "
                "not at all. Give the times UTC offsets."
            )

        problems.add_each(self.raw.source, faulty, describe)
        local = wall.tz_localize(
            clock.zone, self.is_in("start") | (not outward), nonexistent="shift_forward"
        )
        return None if faulty else local


def read_ends(
    named: RawTable,
    rows: Mapping[object, Row],
    clock: LocalTime,
    problems: Problems,
    *,
    outward: bool = True,
) -> tuple[dict[object, pd.Timestamp], dict[object, pd.Timestamp]]:
    """The `start` and the `end` of those rows that give one."""
    for column in ENDS:
        for number in named.cells.index[text_of(named, column) != ""]:
            rows[number].reported.add(column)  # its time is checked here
    moments = Moments.read(named, ENDS, problems)
    times = moments.local(clock, problems, outward=outward) if moments else None
    if moments is None or times is None:
        return {}, {}
    starts, ends = (
        dict(zip(moments.rows[cells], times[cells], strict=True))
        for cells in map(moments.is_in, ENDS)
    )
    return starts, ends


def text_of(named: RawTable, column: str) -> pd.Series[str]:
    """A column as text, which is blank if the table lacks it."""
    if column not in named.cells:
        return pd.Series("", named.cells.index, dtype=TEXT)
    return named.cells[column].astype(TEXT).fillna("").str.strip()
