"""Reads one table from a Parquet file."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from sim.errors import InputError
from sim.inputs import limits
from sim.inputs.files.csv_file import TEXT
from sim.inputs.files.raw import RawTable, clean_text, header_key
from sim.inputs.schema import Table
from sim.settings import Reading

_SPLIT = "Split the data by time."


def read_parquet(path: Path, table: Table, reading: Reading) -> RawTable:
    """Rows are numbered from 1. A named pandas index counts as a column."""
    try:
        limits.check_file(path)
        with pyarrow.parquet.ParquetFile(path) as file:
            _check_size(file.metadata, path.name)
            stored = file.read()
        headers, columns = [], []
        for header, column in zip(stored.column_names, stored.columns, strict=True):
            if header == "__index_level_0__":
                if not pa.types.is_timestamp(column.type) or "time" in stored.column_names:
                    continue
                header = "time"
            known = table.by_name.get(header_key(header))
            headers.append(clean_text(header).strip())
            columns.append(_cells(column, is_number=known is None or known.kind == "number"))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path.name}: not readable as a Parquet table ({error}). Write it again."
        ) from error
    cells = pd.DataFrame(dict(enumerate(columns))).set_axis(headers, axis="columns")
    return RawTable(path.name, cells.set_axis(range(1, len(cells) + 1)), reading=reading)


def _check_size(metadata: Any, source: str) -> None:
    count = metadata.num_rows * metadata.num_columns
    limits.refuse_above(limits.SERIES_VALUES, count, source, "cells", _SPLIT)
    size = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    limits.refuse_above(limits.FILE_BYTES, size, source, "unpacked bytes", _SPLIT)


def _cells(column: Any, is_number: bool) -> Any:
    if is_number and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return pd.Series(column.to_numpy(), dtype=float)
    if pa.types.is_timestamp(column.type):
        return column.to_pandas().astype(TEXT).fillna("")
    # Arrow writes 1.0 as 1, which restores a bus number that pandas made a float.
    text = column.cast(pa.string()).to_pylist()
    return pd.Series([clean_text(cell or "").strip() for cell in text], dtype=TEXT)
