"""Sizes far above real use, so that a slip or a hostile file is refused before memory runs out."""

from pathlib import Path

from sim.errors import InputError

FILE_BYTES = 1_000_000_000
"""Also the most that a workbook or a Parquet file may unpack to."""
WORKBOOK_CELLS = 20_000_000
SERIES_VALUES = 500_000_000
BUSES = 100_000
PERIODS = 1_000_000
SCENARIOS = 1_000


def refuse_above(limit: int, count: int, place: str, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{place}: {count:,} {what} are above the limit of {limit:,}. {remedy}")


def check_file(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_file():  # a pipe or a device would be read for ever
        raise InputError(f"{path.name}: not a regular file. Replace it with one.")
    refuse_above(FILE_BYTES, size, path.name, "bytes", "Split the data by time.")
