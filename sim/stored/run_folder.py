"""Stores a run as its days finish, and opens it again."""

from __future__ import annotations

import datetime
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from sim.errors import InputError
from sim.stored.migrations import ADDED_TABLES, current_checkpoint, current_table
from sim.stored.out_folder import (
    CHECKPOINT,
    CONFIG,
    DAYS,
    PROVENANCE,
    REPORT,
    SUMMARY,
    SWEEP,
    FolderLock,
    remove_days,
    remove_results,
    replacing,
)
from sim.stored.provenance import check_same_inputs
from sim.stored.run import StoredRun
from sim.stored.summary import FORMAT
from sim.stored.table_types import table_schemas
from sim.stored.tables import COLUMNS

ROW_GROUP_ROWS = 250_000  # large enough to compress well, small enough to hold


class FolderWriter:
    """Touches nothing until the first day has finished, so a run that cannot start leaves no trace.

    A day counts once the checkpoint and summary.json say so, after all its tables are in place.
    """

    def __init__(
        self, folder: Path, config: dict[str, Any], provenance: dict[str, Any], overwrite: bool
    ) -> None:
        self._folder, self._config, self._provenance = folder, config, provenance
        self._overwrite = overwrite
        self._lock = FolderLock(folder)
        self._days = 0

    def add_day(
        self, tables: Mapping[str, pa.Table], summary: dict[str, Any], checkpoint: dict[str, Any]
    ) -> None:
        if not self._lock.held:
            self._begin()
        for name, table in tables.items():
            if len(table) or not self._days:  # the first day's file gives the columns
                self._write(name, self._days, table)
            else:
                _day_file(self._folder, name, self._days).unlink(missing_ok=True)
        self._write_json(CHECKPOINT, {"format": FORMAT, **checkpoint})
        self._write_json(SUMMARY, summary, indent=2)
        self._days += 1

    def finish(self) -> StoredRun:
        for name in COLUMNS:
            self._join_days(name)
        remove_days(self._folder)
        return open_run(self._folder)

    def close(self) -> None:
        self._lock.release()

    def stored_checkpoint(self) -> dict[str, Any] | None:
        """Take over the folder of a run with the same inputs. None: it finished no day."""
        self._lock.take()
        if not (self._folder / CHECKPOINT).exists():
            return None
        then, checkpoint = (_read_json(self._folder / name) for name in (PROVENANCE, CHECKPOINT))
        check_same_inputs(self._config["input"], then["inputs"], self._provenance["inputs"])
        _check_format(self._folder / CHECKPOINT, checkpoint["format"])
        return current_checkpoint(checkpoint)

    def go_on_from(
        self, dates: Sequence[datetime.date], summary: dict[str, Any], checkpoint: dict[str, Any]
    ) -> dict[str, pd.DataFrame]:
        """Keep the days that the summary counts, and return the last one's tables."""
        (self._folder / DAYS).mkdir(exist_ok=True)
        for name in COLUMNS:
            if (joined := self._folder / f"{name}.parquet").exists():
                table = _read(joined)
                when = table["time" if "time" in table.column_names else "day"].to_pandas().dt.date
                rows = when.groupby(when).indices
                for day, date in enumerate(dates):
                    if date in rows or not day:
                        self._write(name, day, table.take(rows.get(date, np.zeros(0, int))))
                joined.unlink()
        self._days = summary["days_completed"]
        self._write_json(CHECKPOINT, {"format": FORMAT, **checkpoint})
        self._write_json(SUMMARY, summary, indent=2)
        self._write_config()
        (self._folder / REPORT).unlink(missing_ok=True)
        last = {name: _day_file(self._folder, name, self._days - 1) for name in COLUMNS}
        return {
            name: _read(file).to_pandas()
            if file.exists()
            else pd.DataFrame(columns=list(COLUMNS[name]))
            for name, file in last.items()
        }

    def _begin(self) -> None:
        self._lock.take()
        if self._overwrite:
            remove_results(self._folder)
        elif (self._folder / CONFIG).exists():
            raise InputError(
                f"out: another run has begun writing to {self._folder}. Choose another out."
            )
        self.start_afresh()

    def start_afresh(self) -> None:
        self._write_config()
        self._write_json(PROVENANCE, self._provenance, indent=2)
        (self._folder / DAYS).mkdir(exist_ok=True)

    def _write_config(self) -> None:
        with replacing(self._folder / CONFIG) as file:
            text = yaml.safe_dump(self._config, sort_keys=False, allow_unicode=True)
            file.write_text(text, encoding="utf-8")

    def _write_json(self, name: str, content: dict[str, Any], indent: int | None = None) -> None:
        with replacing(self._folder / name) as file:
            file.write_text(json.dumps(content, indent=indent) + "\n", encoding="utf-8")

    def _write(self, name: str, day: int, table: pa.Table) -> None:
        with replacing(_day_file(self._folder, name, day)) as file:
            pq.write_table(table, file)

    def _join_days(self, name: str) -> None:
        files = _day_files(self._folder, name, self._days)
        with (
            replacing(self._folder / f"{name}.parquet") as joined,
            pq.ParquetWriter(joined, _read(files[0]).schema) as writer,
        ):
            group = []
            for file in files:
                group.append(_read(file))
                if file is files[-1] or sum(map(len, group)) >= ROW_GROUP_ROWS:
                    writer.write_table(pa.concat_tables(group))
                    group = []


def open_run(folder: Path) -> StoredRun:
    """A stored run. Each table is read when it is first used."""
    if (folder / SWEEP).exists():
        raise InputError(
            f"{folder} holds a sweep. Load one of its jobs, such as {folder / '0'}, or read "
            f"{SWEEP} with pandas."
        )
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        _check_format(folder / SUMMARY, summary["format"])
        config = yaml.safe_load((folder / CONFIG).read_text(encoding="utf-8"))
        tables = _StoredTables(folder, summary["days_completed"])
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(
            f"{error.filename} is missing. Give the folder of a run with a finished day."
        ) from None
    except (json.JSONDecodeError, yaml.YAMLError, KeyError, TypeError):
        raise InputError(f"{folder}: {SUMMARY} or {CONFIG} is damaged, or not a run's.") from None
    return StoredRun(tables, summary, config, folder)


class _StoredTables(Mapping[str, pd.DataFrame]):
    def __init__(self, folder: Path, days: int) -> None:
        self._folder = folder
        self._days = days
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            joined = self._folder / f"{name}.parquet"
            days = _day_files(self._folder, name, self._days)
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


def _day_files(folder: Path, table: str, days: int) -> list[Path]:
    """After the first day, a table without rows has no file."""
    later = (_day_file(folder, table, day) for day in range(1, days))
    return [_day_file(folder, table, 0), *filter(Path.exists, later)]


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        raise InputError(f"resume: {path} is missing or damaged. Start the run again.") from None


def _check_format(path: Path, version: int) -> None:
    if version > FORMAT:
        raise InputError(
            f"{path}: this run has format {version}, and this version reads up to format "
            f"{FORMAT}. Upgrade Pricemaker to open it."
        )


def _read(path: Path) -> pa.Table:
    name = path.stem.partition("-")[0]
    if name in ADDED_TABLES and not path.exists():
        return _without_rows(name, path.with_name(path.name.replace(name, "totals")))
    with pq.ParquetFile(path) as file:
        return current_table(name, file.read())


def _without_rows(name: str, totals: Path) -> pa.Table:
    """A table that the run's format did not have, with times like those of its `totals`."""
    totals = totals if totals.exists() else totals.parent.parent / "totals.parquet"
    return table_schemas(pd.DatetimeIndex(_read(totals)["time"].to_pandas()))[name].empty_table()
