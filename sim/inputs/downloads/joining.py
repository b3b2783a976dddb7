"""Makes one series table of tracks with different steps, zones and spans."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_clearing.arrays import Mask
from sim.errors import InputError
from sim.inputs.downloads.grid import Grid, span
from sim.inputs.downloads.track import Track
from sim.inputs.files.csv_file import TEXT
from sim.inputs.files.dates import show
from sim.inputs.files.raw import RawTable, header_key
from sim.inputs.problems import Problems, warn
from sim.inputs.tables.gaps import unbroken_runs


@dataclass(frozen=True, eq=False)
class JoinedTable(RawTable):
    """A table whose later faults are reported in the files that its cells came from."""

    origin: Callable[[int, str], str | None] = lambda row, column: None

    def place(self, row: object, column: str) -> str:
        return self.origin(int(str(row)), column) or self.source


def join_overlap(tracks: Sequence[Track], zone: dt.tzinfo | None, blank: RawTable) -> JoinedTable:
    """The time that all tracks cover. `blank` gives the table's name and how to read it."""
    late, early = max(tracks, key=lambda t: t.start), min(tracks, key=lambda t: t.end)
    if late.start >= early.end:
        raise InputError(
            f"{blank.source}: {early.label} covers {span(early.start, early.end, zone)}, and "
            f"{late.label} {span(late.start, late.end, zone)}. Give series that share some time."
        )
    for track in tracks:
        if (track.start, track.end) != (late.start, early.end):
            warn(
                blank.source,
                f"{track.label} covers {span(track.start, track.end, zone)}, but only "
                f"{span(late.start, early.end, zone)} is used, which all its series cover.",
            )
    grid = Grid.between(late.start, early.end, tracks, zone)
    _refuse_gaps(tracks, [track.positions_at(grid.times) < 0 for track in tracks], grid, blank)
    return _table(tracks, [_cells_on(grid, track) for track in tracks], grid, blank)


def join_actuals(
    tracks: Sequence[Track],
    zone: dt.tzinfo | None,
    blank: RawTable,
    forecast_of: Callable[[list[str]], Track | None],
) -> JoinedTable:
    """The time that any track covers. Where only others do, a series equals its forecast."""
    start, end = min(track.start for track in tracks), max(track.end for track in tracks)
    grid = Grid.between(start, end, tracks, zone)
    absences = np.array([_is_absent(track, grid) for track in tracks])
    forecast = None
    if (absences != absences[0]).any():
        forecast = forecast_of([name for track in tracks for name in track.cells.columns])
        if forecast is None or forecast.start >= end or forecast.end <= start:
            return join_overlap(tracks, zone, blank)
        start, end = max(start, forecast.start), min(end, forecast.end)
        grid = Grid.between(start, end, [*tracks, forecast], zone)
        absences = np.array([_is_absent(track, grid) for track in tracks])
    gaps = [(t.positions_at(grid.times) < 0) & ~x for t, x in zip(tracks, absences, strict=True)]
    _refuse_gaps(tracks, gaps, grid, blank)

    has_some = np.flatnonzero(~absences.all(axis=0))
    grid, frames = Grid(grid.times[has_some], zone), []
    for track, is_absent in zip(tracks, absences[:, has_some], strict=True):
        cells = _cells_on(grid, track)
        if forecast is not None and is_absent.any():
            lacking = f"{is_absent.sum()} rows, from {show(grid.local[is_absent][0])}"
            warn(blank.source, f"{track.label} lacks {lacking}. There, it equals its forecast.")
            expected = _cells_on(grid, forecast)
            for name in cells.columns.intersection(expected.columns):
                cells[name] = cells[name].astype(object).mask(is_absent, expected[name])
        frames.append(cells)
    return _table(tracks, frames, grid, blank)


def _is_absent(track: Track, grid: Grid) -> Mask:
    """Before and after a track, and on the whole days that it skips."""
    lacks = pd.Series(track.positions_at(grid.times) < 0)
    skipped = lacks.groupby(grid.local.tz_localize(None).normalize()).transform("all")
    return np.asarray(
        skipped.to_numpy(bool) | (grid.times < track.start) | (grid.times >= track.end)
    )


def _refuse_gaps(
    tracks: Sequence[Track], gaps: Sequence[Mask], grid: Grid, blank: RawTable
) -> None:
    if blank.reading.fill_gaps != "none":
        return

    def describe(gap: tuple[Track, int, int]) -> tuple[str, str]:
        track, first, after = gap
        following = int(track.periods["start"].searchsorted(grid.times[first]))
        time, last = grid.local[first], grid.local[after - 1]
        could_be_clock_change = time.hour < 5 and time.month in (3, 4, 9, 10, 11)
        hint = track.gap_remedy if could_be_clock_change and last.hour < 5 else ""
        missing = show(time) if time == last else f"{show(time)} to {show(last)}"
        return track.place(following, "time"), (
            f"there is a gap before this row: {missing} has no value. Set reading.fill_gaps to "
            f"have it filled.{hint}"
        )

    problems = Problems()
    for track, is_gap in zip(tracks, gaps, strict=True):
        runs = unbroken_runs(pd.Series(is_gap))
        problems.add_each(track.label, [(track, run[0], run[1]) for run in runs], describe)
    problems.raise_any()


def _cells_on(grid: Grid, track: Track) -> pd.DataFrame:
    return track.cells.reindex(track.positions_at(grid.times)).reset_index(drop=True)


def _table(
    tracks: Sequence[Track], frames: list[pd.DataFrame], grid: Grid, blank: RawTable
) -> JoinedTable:
    def origin(row: int, column: str) -> str | None:
        for track in tracks:
            if header_key(column) in map(header_key, track.cells.columns):
                position = track.positions_at(grid.times[row : row + 1])[0]
                return track.place(position, column) if position >= 0 else track.label
        return None

    times = pd.DataFrame({"time": pd.Series([show(time) for time in grid.local], dtype=TEXT)})
    cells = pd.concat([times, *frames], axis="columns")
    return JoinedTable(blank.source, cells, blank.point_is_decimal, blank.reading, origin)
