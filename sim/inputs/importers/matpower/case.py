"""Parses the matrices of a MATPOWER case. The file is data: none of it is run."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd
from matpowercaseframes.constants import COLUMNS
from matpowercaseframes.reader import find_attributes, parse_file

from sim.errors import InputError
from sim.inputs.limits import check_file

_LEAST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "dcline": 17}


_ASSIGNMENT = re.compile(
    r"\bmpc\.([\w.]+)\s*=\s*"
    r"(?:\[[^\]]*\]|\{[^}]*\}|'[^'\n]*'|\"[^\"\n]*\"|[-+.\deE]+)[ \t]*(?:;|$)",
    re.MULTILINE,
)
_FRAME = re.compile(r"^[ \t]*(?:function\b.*|(?:end|endfunction|return)?[ \t;]*)$", re.MULTILINE)


class Case:
    def __init__(self, path: Path) -> None:
        self.source = path.name
        check_file(path)
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", "", text)
        text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", text))
        self._refuse_code(text)
        # The parser wants a row on each line, spaces between cells, and "];" at the end.
        self._text = re.sub(r"\]\s*;?", "];", text.replace(",", " ")).replace(";", ";\n")
        self.fields = set(find_attributes(self._text))

    def _refuse_code(self, text: str) -> None:
        """Some cases convert ohms or kW in code, so their matrices alone would be wrong."""
        remedy = "Write it out with MATPOWER's savecase."
        if code := _FRAME.sub("", _ASSIGNMENT.sub("\n", text)).strip():
            raise InputError(
                f"{self.source}: it holds code, which is never run here "
                f"({code.splitlines()[0].strip()[:60]}). {remedy}"
            )
        for field, count in Counter(_ASSIGNMENT.findall(text)).items():
            if count > 1:
                raise InputError(f"{self.source}: mpc.{field} is set {count} times. Keep one.")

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
