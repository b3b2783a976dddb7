"""Reads other tools' formats into the raw tables of a folder."""

from pathlib import Path

from sim.inputs.pglib_uc import read_pglib_uc
from sim.inputs.raw import RawTables
from sim.settings import Settings


def read_foreign(path: Path, settings: Settings) -> RawTables | None:
    """None if `path` is in none of these formats."""
    if path.is_file() and path.suffix.casefold() == ".json":
        return read_pglib_uc(path, settings)
    return None
