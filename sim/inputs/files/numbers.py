"""Turns text into numbers, with decimal points or commas, and refuses to guess between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim.inputs.files.csv_file import TEXT
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems, warn


def _pattern(decimal: str, grouping: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} '][0-9]{{3}})+)"
    return rf"[+-]?(?:(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?)"


_WITH_POINT = _pattern(".", ",")
_WITH_COMMA = _pattern(",", ".")


def read_numbers(
    raw: RawTable, columns: Sequence[str], problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns as floats, and which cells are blank. Any other NaN has been reported."""
    cells = raw.cells[list(columns)]
    if all(dtype.kind in "fiu" for dtype in cells.dtypes):
        return cells.astype(float), cells.isna()

    # One long column: the whole file settles the decimal mark, and each step runs only once.
    parts = [_text_and_numbers(cells[name]) for name in columns]
    text = pd.concat([text for text, _ in parts], ignore_index=True)
    typed = np.concatenate([numbers for _, numbers in parts])
    blank = (text == "").to_numpy(bool)
    is_plain = raw.point_is_decimal and raw.reading.decimal != "comma"
    values = _read_plain(text.mask(blank)) if is_plain else None
    if values is None or np.isnan(values[~blank]).any():
        values = _read_local(text, raw, columns, problems)
    values, blank = np.where(blank, typed, values), blank & np.isnan(typed)

    def unstack(flat: NDArray[np.generic]) -> pd.DataFrame:
        return pd.DataFrame(flat.reshape(len(columns), -1).T, cells.index, list(columns))

    return unstack(values), unstack(blank)


def _text_and_numbers(cells: pd.Series[Any]) -> tuple[pd.Series[str], NDArray[np.float64]]:
    """Sets aside the cells that are stored as numbers, to which no decimal mark applies."""
    is_number = np.full(len(cells), cells.dtype.kind in "fiu")
    if cells.dtype == object:
        is_number = np.array([isinstance(cell, int | float) for cell in cells], bool)
    numbers = np.full(len(cells), np.nan)
    numbers[is_number] = cells[is_number].astype(float)
    return cells.mask(is_number).astype(TEXT).fillna(""), numbers


def _to_floats(text: pd.Series[str]) -> NDArray[np.float64]:
    return np.asarray(text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan))


def _read_plain(text: pd.Series[str]) -> NDArray[np.float64] | None:
    try:
        return _to_floats(text)
    except ValueError:
        return None


def _read_local(
    written: pd.Series[str], raw: RawTable, columns: Sequence[str], problems: Problems
) -> NDArray[np.float64]:
    text = written.str.replace("\u2212", "-").str.replace("\u2019", "'")
    has_comma = text.str.contains(",", regex=False).to_numpy(bool)
    has_point = text.str.contains(".", regex=False).to_numpy(bool)
    by_point = text.str.fullmatch(f"(?:{_WITH_POINT}|[+-]?[iI]nf(?:inity)?)").to_numpy(bool)
    by_comma = text.str.fullmatch(_WITH_COMMA).to_numpy(bool)
    decimal = raw.reading.decimal
    if decimal == "point":
        by_comma = np.zeros_like(by_comma)
    elif decimal == "comma":
        by_point = by_point & ~has_comma & ~has_point

    # 1,234 and 1.234 can be read both ways. The other cells may show which mark is the decimal.
    twofold = by_point & by_comma & (has_comma | has_point)
    shows_point = bool((by_point & ~by_comma & (has_comma | has_point)).any())
    shows_comma = bool((by_comma & ~by_point).any())
    if shows_point != shows_comma:
        unsettled = np.zeros_like(twofold)
    else:
        unsettled = twofold & (has_comma | (not raw.point_is_decimal))
    use_comma = by_comma & (~by_point | (shows_comma and not shows_point))
    readable = (by_point | by_comma) & ~unsettled

    plain = text.str.replace(",", "").mask(
        use_comma, text.str.replace(".", "").str.replace(",", ".")
    )
    plain = plain.str.replace(" ", "").str.replace("'", "").where(readable)
    values = _to_floats(plain)

    def place(cell: int) -> str:
        column, row = divmod(cell, len(raw.cells))
        return raw.place(raw.cells.index[row], columns[column])

    def describe_unsettled(cell: int) -> tuple[str, str]:
        whole = text[cell].replace(",", "").replace(".", "")
        return place(cell), (
            f"{text[cell]!r} is ambiguous: the mark may be a decimal or a thousands separator. "
            f"Write {whole} or {text[cell]}0, or set reading.decimal to point or comma."
        )

    def describe_unreadable(cell: int) -> tuple[str, str]:
        rule = "" if decimal == "auto" else f" with reading.decimal={decimal}"
        example = "12,5" if decimal == "comma" else "12.5"
        return place(cell), (
            f"{written[cell]!r} is not a number{rule}. Write one such as {example}, with no unit "
            "or symbol."
        )

    problems.add_each(raw.source, np.flatnonzero(unsettled).tolist(), describe_unsettled)
    unreadable = ~by_point & ~by_comma & (written != "").to_numpy(bool)
    problems.add_each(raw.source, np.flatnonzero(unreadable).tolist(), describe_unreadable)
    for cell in np.flatnonzero(twofold & readable & (use_comma == has_point))[:1].tolist():
        warn(
            place(cell),
            f"{text[cell]!r} is read as {values[cell]:g}, going by the file's other numbers.",
        )
    return values
