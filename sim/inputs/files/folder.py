"""Reads a folder with one CSV or Parquet file for each table."""

from collections.abc import Collection
from pathlib import Path

from sim.errors import InputError
from sim.inputs.files.csv_file import read_csv
from sim.inputs.files.parquet_file import read_parquet
from sim.inputs.files.raw import RawTables, header_key
from sim.inputs.problems import Problems, warn
from sim.inputs.schema import TABLES
from sim.settings import Reading
from sim.spelling import suggestion


def read_folder(
    folder: Path, reading: Reading, problems: Problems, read_apart: Collection[Path] = ()
) -> RawTables:
    by_name = {table.name: table for table in TABLES}
    tables: RawTables = {}
    for path in sorted(set(folder.iterdir()) - set(read_apart)):
        if path.name.startswith((".", "~")):  # left by file managers and open spreadsheets
            continue
        name = header_key(path.stem)
        table = by_name.get(name)
        suffix = path.suffix.casefold()
        if suffix not in (".csv", ".parquet"):
            if table and path.is_file() and not (folder / table.file).exists():
                warn(path.name, f"not used. Save it as {table.file} to have it read.")
        elif table is None:
            hint = suggestion(path.name, [*(t.file for t in TABLES), "sources.csv"], cutoff=0.75)
            warn(path.name, f"unknown table, not used.{hint}")
        elif table in tables:
            problems.add(path.name, f"a second file for the table {table.name}. Keep one.")
        else:
            try:
                if suffix == ".csv":
                    tables[table] = read_csv(path, table.by_name, reading)
                else:
                    tables[table] = read_parquet(path, table, reading)
            except InputError as error:
                problems.include(error)
                tables[table] = None
    if not tables:
        raise InputError(
            f"input: {folder} holds no tables. Give a folder with generators.csv or "
            "renewables.csv, loads.csv and forecast.csv, or one with RTS-GMLC's RTS_Data."
        )
    return tables
