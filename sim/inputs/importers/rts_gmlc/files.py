"""Reads one of RTS-GMLC's files into typed columns."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sim.inputs.files.csv_file import read_csv
from sim.inputs.files.numbers import read_numbers
from sim.inputs.files.raw import RawTable, report_missing_column
from sim.inputs.problems import Problems


def read_columns(
    path: Path, text: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns, by row number. `optional` numbers may be blank, NA or left out."""
    raw = read_csv(path, [*text, *numbers])
    cells = raw.cells.loc[:, ~raw.cells.columns.duplicated()]
    problems = Problems()
    for name in (*text, *numbers):
        if name not in cells:
            report_missing_column(name, raw, raw, problems)
    if cells.empty:
        problems.add(raw.source, "there are no rows below the header. Restore the file.")
    problems.raise_any()

    present = [name for name in optional if name in cells]
    cells = cells.assign(**{name: cells[name].replace("NA", "") for name in present})
    typed = RawTable(raw.source, cells, raw.point_is_decimal)
    values, blank = read_numbers(typed, [*numbers, *present], problems)
    for name in numbers:
        for row in blank.index[blank[name]][:1]:
            problems.add(raw.place(row, name), "the cell is empty. Fill in a value.")
    problems.raise_any()
    return cells[list(text)].join(values)
