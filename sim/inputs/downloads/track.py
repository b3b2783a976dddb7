"""Values over periods of time, from downloads or from a table's own file."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim.errors import InputError
from sim.inputs.downloads.periods import read_periods
from sim.inputs.downloads.selection import choose_rows, find_header, text_of
from sim.inputs.downloads.sources import Source
from sim.inputs.downloads.time_columns import DATE, TimeColumns, find_time_columns
from sim.inputs.downloads.values import in_series_unit, is_energy, read_values
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import some_of, warn


@dataclass(frozen=True, eq=False)
class Track:
    """`periods` ascend and do not overlap. `cells` has a row for each, and a column per series.

    A period has a `start`, an `end`, a UTC `offset`, and the `file`, `row` and `header` that it
    came from. Its times are in UTC or, if the offset is NaT, on an unnamed clock.
    """

    label: str
    periods: pd.DataFrame
    cells: pd.DataFrame
    gap_remedy: str = ""

    @property
    def start(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.periods["start"])[0]

    @property
    def end(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.periods["end"])[-1]

    def positions_at(self, times: pd.DatetimeIndex) -> NDArray[np.intp]:
        """The position of the period that holds each time, or -1."""
        moments = times.to_numpy()
        found = self.periods["start"].to_numpy().searchsorted(moments, side="right") - 1
        return np.where((found >= 0) & (moments < self.periods["end"].to_numpy()[found]), found, -1)

    def place(self, position: int, name: str) -> str:
        file, row, header = self.periods[["file", "row", "header"]].iloc[position]
        return f"{file}, row {row}, column {header or name}"


def read_download(raw: RawTable, source: Source, run_zone: dt.tzinfo | None) -> pd.DataFrame:
    """The periods of a track, with their `value`, from one table of a download."""
    header = find_header(raw, source.column, source.place("column"))
    if raw.cells.empty:
        raise InputError(f"{raw.source}: there are no rows below the header. Download it again.")
    text = text_of(raw, header)
    label = f"{header} {text.iloc[0]}"  # the unit may have a row of its own
    # Files that were pasted together repeat their header.
    raw = choose_rows(replace(raw, cells=raw.cells.loc[(text != header).to_numpy(bool)]), source)
    columns = find_time_columns(raw, header, source)
    raw = _without_notes(raw, columns)
    values = read_values(raw, header, source)
    periods = read_periods(raw, columns, values, source, run_zone, is_energy(label, source))
    place = f"{raw.source}, column {header}"
    periods["value"] = in_series_unit(periods, label, place, source)

    has_value = periods["value"].notna()
    at_edges = ~(has_value.cummax() & has_value[::-1].cummax()[::-1])
    if at_edges.any():
        rows = some_of([str(row) for row in periods.index[at_edges]], most=3)
        warn(place, f"it starts late or ends early, with no value in row {rows}.")
    periods = periods[has_value]
    return periods.assign(file=raw.source, row=periods.index, header=header)


def chain(parts: list[pd.DataFrame], sources: list[Source]) -> Track:
    """One series from the downloads that follow each other in it."""
    source = sources[0]
    periods = pd.concat(parts, ignore_index=True).sort_values("start", kind="stable")
    periods = periods.drop_duplicates(["start", "end", "value"], ignore_index=True)
    if len(periods) < sum(map(len, parts)):
        warn(source.place("name"), f"the downloads of {source.name} overlap. A period counts once.")
    track = Track(
        f"{source.name} ({some_of(list(periods['file'].unique()), most=2)})",
        periods,
        pd.DataFrame({source.name: periods["value"]}),
        f" If clocks change here, give the file's zone in {source.cell('timezone')}.",
    )
    if (overlaps := periods["start"] < periods["end"].shift()).any():
        later = int(overlaps.to_numpy().argmax())
        raise InputError(
            f"{source.place('name')}: {source.name} has two values at once, in "
            f"{track.place(later - 1, '')} and in {track.place(later, '')}. Keep one, by the "
            "columns file, part or where. To add up two series, give each a unit of its own."
        )
    return track


def _without_notes(raw: RawTable, columns: TimeColumns) -> RawTable:
    """Leaves out units, totals and remarks above the first date and below the last."""
    is_dated = columns.dates(raw).str.match(DATE).astype(bool)
    within = is_dated.cummax() & is_dated[::-1].cummax()[::-1]
    if within.all() or not within.any():
        return raw
    rows = some_of([str(row) for row in raw.cells.index[~within]])
    warn(f"{raw.source}, row {rows}", f"not used, as there is no date in {columns.dated[0]}.")
    return replace(raw, cells=raw.cells.loc[within])
