"""Parses the matrices of a MATPOWER case. The file is data: none of it is run."""

import re
from pathlib import Path

import pandas as pd
from matpowercaseframes.constants import COLUMNS
from matpowercaseframes.reader import find_attributes, parse_file

from sim.errors import InputError
from sim.inputs.limits import check_file

_LEAST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "dcline": 17}


class Case:
    def __init__(self, path: Path) -> None:
        self.source = path.name
        check_file(path)
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", "", text)
        text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", text))
        # Some cases convert ohms or kW in code, so their matrices alone would give wrong answers.
        if code := re.search(r"(?m)^[ \t]*mpc\.(bus|gen|branch|gencost)[ \t]*\(.*", text):
            raise InputError(
                f"{self.source}: it changes its data in code, which is never run here "
                f"({code[0].strip()[:60]}). Write it out with MATPOWER's savecase."
            )
        # The parser wants a row on each line, spaces between cells, and "];" at the end.
        self._text = re.sub(r"\]\s*;?", "];", text.replace(",", " ")).replace(";", ";\n")
        self.fields = set(find_attributes(self._text))

    def rows(self, field: str) -> list[list[float]]:
        rows = parse_file(field, self._text)
        if rows is None:
            raise InputError(f"{self.source}: mpc.{field} is missing. Give a version 2 case.")
        for number, row in enumerate(rows, 1):
            place = f"{self.source}, mpc.{field}, row {number}"
            if odd := [cell for cell in row if isinstance(cell, str) or pd.isna(cell)]:
                raise InputError(f"{place}: {odd[0]!r} is not a number. Write its value.")
            if len(row) < (least := _LEAST_COLUMNS.get(field, 1)):
                raise InputError(f"{place}: it has {len(row)} columns. Give at least {least}.")
        return [[float(cell) for cell in row] for row in rows]

    def matrix(self, field: str) -> pd.DataFrame:
        """The columns that a DC model needs, with rows numbered from 1."""
        width = _LEAST_COLUMNS[field]
        rows = [row[:width] for row in self.rows(field)]
        return pd.DataFrame(rows, range(1, len(rows) + 1), COLUMNS[field][:width], dtype=float)
