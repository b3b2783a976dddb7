"""Restates a download's times so that the reader of dates takes them, and keeps their marks."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass

import pandas as pd

from sim.errors import InputError
from sim.inputs.downloads.selection import text_of
from sim.inputs.downloads.sources import Source
from sim.inputs.downloads.time_columns import DATE, MIDNIGHT, TimeColumns
from sim.inputs.downloads.zones import abbreviated_zone, offset_of
from sim.inputs.files.csv_file import TEXT
from sim.inputs.files.dates import read_stamps
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems

DAY = pd.Timedelta(days=1)
_DASH = re.compile(f"(?<=[\\dA-Za-z).])(?: +(?:-|to|bis) +| *\u2013 *|[-/](?={DATE}[T ]))(?=\\w)")
_MARK = re.compile(
    r" *(?:\(([A-Za-z/]+|UTC[+-][\d:]+)\)|(?<![A-Za-z])([A-Z]{3,4}(?:/[A-Z]{3,4})?)|(\*))$"
)
_REPEAT_MARKS = ("DST", "*")


@dataclass(frozen=True, eq=False)
class WrittenTimes:
    """Frames of `wall` time, UTC `offset` (or NaT), `mark` and `at_24`, by row number."""

    stamps: pd.DataFrame
    ends: pd.DataFrame | None  # where each row gives an interval

    @property
    def zone(self) -> dt.tzinfo | None:
        """The zone that cells name as a whole, such as `(CET/CEST)`."""
        frames = [self.stamps] if self.ends is None else [self.stamps, self.ends]
        marks = sorted({mark for frame in frames for mark in frame["mark"].unique()})
        zones = (abbreviated_zone(mark) for mark in marks if _names_zone(mark))
        return next(zones, None)

    @property
    def flagged(self) -> pd.Series[bool]:
        return self.stamps["mark"].isin(_REPEAT_MARKS)


@dataclass(frozen=True, eq=False)
class _TimeCells(RawTable):
    """Starts and then ends in one column, so that both settle the order of day and month."""

    header: str = ""
    rows: tuple[int, ...] = ()

    def place(self, row: object, column: str) -> str:
        return super().place(self.rows[int(str(row)) % len(self.rows)], self.header)


def read_times(
    raw: RawTable, columns: TimeColumns, zone: dt.tzinfo | None, source: Source
) -> WrittenTimes:
    starts, ends, ends_lack_dates = _starts_and_ends(raw, columns)
    texts, marks, at_24 = zip(*map(_restate, starts + ends), strict=True)
    cells = pd.DataFrame({"time": pd.Series(texts, dtype=TEXT)})
    place = _TimeCells(
        raw.source, cells, reading=source.reading, header=columns.main, rows=tuple(raw.cells.index)
    )
    problems = Problems()
    read = read_stamps(place, problems)
    source.raise_any(problems)
    assert read is not None
    read = read.assign(mark=marks, at_24=at_24).astype({"offset": "timedelta64[ns]"})
    read["wall"] = read["wall"].astype("datetime64[ns]").mask(read["at_24"], read["wall"] + DAY)
    _add_marked_offsets(read, zone, place, source)

    stamps = read.iloc[: len(starts)].set_axis(raw.cells.index)
    if not ends:
        return WrittenTimes(_with_late_midnights(stamps), None)
    last = read.iloc[len(starts) :].set_axis(raw.cells.index)
    if ends_lack_dates:  # 23:00 - 00:00, but not the 02:45 - 02:00 of a clock change
        is_next_day = stamps["wall"] - last["wall"] > pd.Timedelta(hours=1)
        last = last.assign(wall=last["wall"].mask(is_next_day, last["wall"] + DAY))
    return WrittenTimes(stamps, last)


def _starts_and_ends(raw: RawTable, columns: TimeColumns) -> tuple[list[str], list[str], bool]:
    """Each row's time with its date, its end if all have one, and whether ends borrow the date."""
    text = columns.dates(raw).str.replace("\n", " ")
    if columns.clock or columns.hour or columns.period:
        text = text.str.replace(f"{MIDNIGHT}$", "", regex=True)
    if columns.clock:
        text = text + " " + text_of(raw, columns.clock).map(_restate_clock)
    if columns.zone:
        text = text + " " + text_of(raw, columns.zone)
    if columns.end:
        starts, ends = list(text), list(text_of(raw, columns.end).map(_restate_clock))
    else:
        halves = [[*_DASH.split(cell, maxsplit=1), ""] for cell in text]
        starts, ends = [half[0] for half in halves], [half[1] for half in halves]
        if not any(ends):
            return starts, [], False
    dated = re.compile(DATE)
    borrows = [bool(end) and not dated.match(end) for end in ends]
    for row, start in enumerate(starts):
        if borrows[row] and (date := dated.match(start)):
            ends[row] = f"{date[0]} {ends[row]}"
    return starts, ends, any(borrows)


def _restate_clock(text: str) -> str:
    text = re.sub("^(\\d\\d?) ?[-\u2013] ?(\\d\\d?)$", r"\1:00 - \2:00", text)
    text = re.sub(r"^(\d\d?:\d\d)-(\d\d?:\d\d)$", r"\1 - \2", text)
    return text.replace("1 day, 0:00", "24:00")  # as a spreadsheet stores it


def _restate(text: str) -> tuple[str, str, bool]:
    """The time in a plain spelling, the mark after it, and whether it was 24:00."""
    mark = ""
    if found := _MARK.search(text):
        text, mark = text[: found.start()], (found[1] or found[2] or found[3]).upper()
    if text.endswith(("m", "M", ".")):
        text = re.sub(r"(?i)(?<=\d) ?([ap])\.? ?m\.?$", r" \1M", text)
        text = re.sub(r"(?<= )(\d\d?)(?= .M$)", r"\1:00", text)
    if ":" not in text:
        text = (
            re.sub(r"(?<=\d[T ])(\d\d)(?=(?:Z|[+-]\d\d)?$)", r"\1:00", text)
            if re.match(rf"{DATE}[T ]", text)
            else text
        )
    at_24 = 0
    if "24:00" in text:
        text, at_24 = re.subn(r"(?<=[T ])24:00", "00:00", text)
    return text.strip(), mark, bool(at_24)


def _names_zone(mark: str) -> bool:
    return ("/" in mark or mark.endswith("PT")) and abbreviated_zone(mark) is not None


def _add_marked_offsets(
    read: pd.DataFrame, zone: dt.tzinfo | None, place: RawTable, source: Source
) -> None:
    marks = set(read["mark"].unique()) - {"", *_REPEAT_MARKS}
    if "CDT" in marks:  # which shows whose CST is meant
        zone = abbreviated_zone("CST/CDT")
    for mark in sorted(mark for mark in marks if not _names_zone(mark)):
        rows = read.index[read["mark"] == mark]
        offset = offset_of(mark, zone, read["wall"][rows[0]].year)
        if offset is None and (fixed := abbreviated_zone(mark)) is not None:
            offset = fixed.utcoffset(None)
        if offset is None:
            raise InputError(
                f"{place.place(rows[0], 'time')}: it is not clear which zone {mark} stands for. "
                f"Give it in {source.cell('timezone')}."
            )
        read.loc[rows, "offset"] = read.loc[rows, "offset"].fillna(pd.Timedelta(offset))


def _with_late_midnights(stamps: pd.DataFrame) -> pd.DataFrame:
    """Some files close each day with 00:00 under that day's own date, and mean 24:00."""
    wall = stamps["wall"]
    is_midnight = wall == wall.dt.normalize()
    follows_evening = (-wall.diff()).between(pd.Timedelta(hours=23), DAY, inclusive="left")
    if not is_midnight.any() or not follows_evening[is_midnight].all():
        return stamps
    return stamps.assign(wall=wall.mask(is_midnight, wall + DAY), at_24=is_midnight)
