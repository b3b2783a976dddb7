"""Reads RTS-GMLC's files into typed columns, and keeps a record of what is left unread."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sim.inputs.files.csv_file import read_csv
from sim.inputs.files.numbers import read_numbers
from sim.inputs.files.raw import RawTable, report_missing_column
from sim.inputs.importers.frames import all_of
from sim.inputs.problems import Problems

_NOTHING = ("", "NA", "0", "0.0")


class DataFiles:
    def __init__(self, rts_data: Path) -> None:
        self.source, self.series = rts_data / "SourceData", rts_data / "timeseries_data_files"
        self._unread: dict[Path, list[str]] = {}

    def read(
        self, path: Path, text: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
    ) -> pd.DataFrame:
        """The named columns, by row number. `optional` numbers may be blank, NA or left out."""
        raw, wanted = read_csv(path, [*text, *numbers]), {*text, *numbers, *optional}
        if path not in self._unread:
            self._unread[path] = [
                str(name)
                for name, cells in raw.cells.items()
                if name not in wanted and not cells.isin(_NOTHING).all()
            ]
        self._unread[path] = [name for name in self._unread[path] if name not in wanted]
        return _typed(raw, text, numbers, optional)

    def unused(self) -> list[str]:
        """The files, and the columns with values, that were not read."""
        files = {*self.source.glob("*.csv"), *self.series.glob("*/*.csv")} - self._unread.keys()
        unused = [
            f"{all_of(names)} of {path.name}" for path, names in self._unread.items() if names
        ]
        return unused + ([all_of(sorted(path.name for path in files))] if files else [])


def _typed(
    raw: RawTable, text: Sequence[str], numbers: Sequence[str], optional: Sequence[str]
) -> pd.DataFrame:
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
