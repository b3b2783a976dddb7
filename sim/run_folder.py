"""Stores a run as its days finish, and opens it again."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from sim.errors import InputError
from sim.out_folder import CONFIG, DAYS, SUMMARY, SWEEP, remove_days, remove_results, replacing
from sim.results import Results
from sim.summary import FORMAT
from sim.tables import COLUMNS

ROW_GROUP_ROWS = 250_000  # large enough to compress well, small enough to hold


class FolderWriter:
    """Touches nothing until the first day has finished, so a run that cannot start leaves no trace.

    A day counts once summary.json says so, which is after all of its tables are in place.
    """

    def __init__(self, folder: Path, config: dict[str, Any], overwrite: bool) -> None:
        self._folder = folder
        self._config = config
        self._overwrite = overwrite
        self._days = 0

    def add_day(self, tables: Mapping[str, pa.Table], summary: dict[str, Any]) -> None:
        if self._days == 0:
            self._begin()
        for name, table in tables.items():
            with replacing(_day_file(self._folder, name, self._days)) as file:
                pq.write_table(table, file)
        with replacing(self._folder / SUMMARY) as file:
            file.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        self._days += 1

    def finish(self) -> Results:
        for name in COLUMNS:
            self._join_days(name)
        remove_days(self._folder)
        return open_run(self._folder)

    def _begin(self) -> None:
        if self._overwrite:
            remove_results(self._folder)
        (self._folder / DAYS).mkdir(parents=True, exist_ok=True)
        try:
            with (self._folder / CONFIG).open("x", encoding="utf-8") as file:
                yaml.safe_dump(self._config, file, sort_keys=False, allow_unicode=True)
        except FileExistsError:
            raise InputError(
                f"out: another run has begun writing to {self._folder}. Choose another out."
            ) from None

    def _join_days(self, name: str) -> None:
        files = [_day_file(self._folder, name, day) for day in range(self._days)]
        with (
            replacing(self._folder / f"{name}.parquet") as joined,
            pq.ParquetWriter(joined, pq.read_schema(files[0])) as writer,
        ):
            group = []
            for file in files:
                group.append(_read(file))
                if file is files[-1] or sum(map(len, group)) >= ROW_GROUP_ROWS:
                    writer.write_table(pa.concat_tables(group))
                    group = []


def open_run(folder: Path) -> Results:
    """A stored run. Each table is read when it is first used."""
    if (folder / SWEEP).exists():
        raise InputError(
            f"{folder} holds a sweep. Load one of its jobs, such as {folder / '0'}, or read "
            f"{SWEEP} with pandas."
        )
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        if summary["format"] > FORMAT:
            raise InputError(
                f"{folder / SUMMARY}: this run has format {summary['format']}, and this version "
                f"reads up to format {FORMAT}. Upgrade Pricemaker to open it."
            )
        config = yaml.safe_load((folder / CONFIG).read_text(encoding="utf-8"))
        tables = _StoredTables(folder, summary["days_completed"])
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(
            f"{error.filename} is missing. Give the folder of a run with a finished day."
        ) from None
    except (json.JSONDecodeError, yaml.YAMLError, KeyError, TypeError):
        raise InputError(f"{folder}: {SUMMARY} or {CONFIG} is damaged, or not a run's.") from None
    return Results(tables, summary, config, folder)


class _StoredTables(Mapping[str, pd.DataFrame]):
    def __init__(self, folder: Path, days: int) -> None:
        self._folder = folder
        self._days = days
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            joined = self._folder / f"{name}.parquet"
            days = [_day_file(self._folder, name, day) for day in range(self._days)]
            try:
                parts = [_read(file) for file in ([joined] if joined.exists() else days)]
            except (FileNotFoundError, pa.ArrowInvalid):
                raise InputError(f"{joined} is missing or damaged. Run it again.") from None
            self._frames[name] = pa.concat_tables(parts).to_pandas()
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(COLUMNS)

    def __len__(self) -> int:
        return len(COLUMNS)


def _day_file(folder: Path, table: str, day: int) -> Path:
    return folder / DAYS / f"{table}-{day:05}.parquet"


def _read(path: Path) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read()
