"""What the importers share."""

from pathlib import Path

import pandas as pd

from sim.errors import InputError
from sim.inputs.limits import check_file
from sim.inputs.problems import some_of, warn
from sim.inputs.schema import Table

Frames = dict[Table, pd.DataFrame]


def read_named_rows(file: Path, text: tuple[str, ...] = ()) -> pd.DataFrame:
    """A CSV file, indexed by its first column. That and the `text` columns keep `01` and `NA`."""
    try:
        check_file(file)
        as_written = dict.fromkeys((0, *text), str)
        frame = pd.read_csv(file, converters=as_written, keep_default_na=False, na_values=[""])  # type: ignore[arg-type]
    except FileNotFoundError as error:
        raise InputError(f"{file.name}: this file is missing. Add it to {file.parent}.") from error
    except ValueError as error:
        raise InputError(f"{file.name}: cannot be read ({error}). Save it as CSV.") from error
    return frame.set_index(frame.columns[0])


def column(frame: pd.DataFrame, name: str, default: float) -> "pd.Series[float]":
    """The numbers in an optional column."""
    if name not in frame:
        return pd.Series(default, index=frame.index, dtype=float)
    try:
        return frame[name].astype(float).fillna(default)
    except ValueError as error:
        raise ValueError(f"column {name}: {error}") from error


def named(index: "pd.Index[str]", **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"name": index, **columns}, index=index)


def warn_of(source: str, what: str, affected: "pd.Series[bool]") -> None:
    if names := [str(name) for name in affected.index[affected]]:
        warn(source, f"{what}: {some_of(names)}.")
