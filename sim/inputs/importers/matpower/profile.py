"""The factors on a MATPOWER case's loads. Users write this file, so it is read like any table."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sim.errors import InputError
from sim.inputs.files.csv_file import read_csv
from sim.inputs.files.dates import read_stamps, spelled
from sim.inputs.files.numbers import read_numbers
from sim.inputs.files.raw import header_key
from sim.inputs.problems import Problems
from sim.settings import Reading

_COLUMNS = ["time", "factor"]


def load_profile(case: Path, reading: Reading) -> pd.DataFrame:
    """From the CSV file of the same name. Without one, a flat day."""
    file = next(filter(Path.is_file, map(case.with_suffix, (".csv", ".CSV"))), None)
    if file is None:
        day = pd.date_range("2020-01-01", periods=24, freq="h")
        return pd.DataFrame({"time": day, "factor": 1})
    raw, problems = read_csv(file, _COLUMNS, reading), Problems()
    headers = list(raw.cells.columns)
    if len(headers) != 2 or re.fullmatch(r"[-+.,\d]+", headers[1]) or raw.cells.empty:
        raise InputError(
            f"{file.name}: a load profile has the header time,factor and then a row for each "
            "period, with a number that multiplies every load. Correct it, or rename the file."
        )
    names = _COLUMNS[::-1] if header_key(headers[1]) == "time" else _COLUMNS
    raw = replace(raw, cells=raw.cells.set_axis(names, axis="columns"))
    stamps, (factors, _) = read_stamps(raw, problems), read_numbers(raw, ["factor"], problems)
    problems.raise_any()
    assert stamps is not None
    return factors.assign(time=spelled(stamps))
