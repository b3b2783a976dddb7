"""Runs the compared behaviours side by side, auditing and storing each day."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa

from sim.audit import audit_day
from sim.errors import InputWarning
from sim.inputs import load_system
from sim.model import MarketModel
from sim.monitor import MonitoredDay, monitor_tables
from sim.out_folder import REPORT, check_usable, replacing
from sim.report import write_report
from sim.results import Results
from sim.run_folder import FolderWriter
from sim.settings import Settings
from sim.summary import Summary
from sim.system import System
from sim.table_types import table_schemas, typed_table
from sim.tables import COLUMNS, PRICE_TAKER, STRATEGIC, Tables
from sim.weather import run_window


def behaviours(settings: Settings) -> tuple[str, ...]:
    if not (settings.strategic or settings.self_schedule or settings.investment.merchant):
        return (PRICE_TAKER,)
    return (STRATEGIC, PRICE_TAKER) if settings.compare else (STRATEGIC,)


def prepare(settings: Settings) -> tuple[System, dict[str, MarketModel]]:
    """Read the inputs once, so that every behaviour sees the same weather."""
    system = run_window(load_system(settings), settings)
    return system, {name: MarketModel(system, settings, name) for name in behaviours(settings)}


def simulate(
    settings: Settings, on_progress: Callable[[int, int], None] = lambda done, total: None
) -> Results:
    """`on_progress` is told the days finished and the days in all, from 0 on."""
    if settings.out:
        check_usable(settings.out, settings.overwrite)
    system, models = prepare(settings)
    days = next(iter(models.values())).days

    window = {"start": days[0], "days": len(days)}
    config = settings.model_copy(update=window).model_dump(mode="json")
    writer = (
        FolderWriter(settings.out, config, settings.overwrite)
        if settings.out
        else _MemoryWriter(config)
    )
    schemas = table_schemas(system.forecast.index)
    summary = Summary(models, system.owners, len(days))
    yesterday: dict[str, Tables] = {}
    on_progress(0, len(days))
    for done, day in enumerate(days, start=1):
        for model in models.values():
            model.step()
        today = _monitored_tables(models)
        violations = {
            name: audit_day(models[name].system, settings, tables, yesterday.get(name))
            for name, tables in today.items()
        }
        summary.add_day(day, today, violations)
        together = {
            table: typed_table([tables[table] for tables in today.values()], schema)
            for table, schema in schemas.items()
        }
        writer.add_day(together, summary.as_dict())
        yesterday = today
        on_progress(done, len(days))

    results = writer.finish()
    if results.folder:
        with replacing(results.folder / REPORT) as file:
            write_report(results, file)
    if unsettled := results.summary["days_without_equilibrium"]:
        warnings.warn(
            f"best responses reached no equilibrium on {len(unsettled)} of {len(days)} days, first "
            f"on {unsettled[0]}. The table `decisions` has what each owner could still gain.",
            InputWarning,
            stacklevel=2,
        )
    return results


def _monitored_tables(models: Mapping[str, MarketModel]) -> dict[str, Tables]:
    """A model leaves `monitor` empty, because it compares the behaviours."""
    monitor = monitor_tables(
        {
            name: MonitoredDay(model.system, model.tables, model.carbon.registry.price)
            for name, model in models.items()
        }
    )
    return {name: model.tables | {"monitor": monitor[name]} for name, model in models.items()}


class _MemoryWriter:
    """Stands in for `FolderWriter` in a run without `out`."""

    def __init__(self, config: dict[str, Any]) -> None:
        self._config = config
        self._days: list[Mapping[str, pa.Table]] = []
        self._summary: dict[str, Any] = {}

    def add_day(self, tables: Mapping[str, pa.Table], summary: dict[str, Any]) -> None:
        self._days.append(tables)
        self._summary = summary

    def finish(self) -> Results:
        tables = {
            name: pa.concat_tables([day[name] for day in self._days]).to_pandas()
            for name in COLUMNS
        }
        return Results(tables, self._summary, self._config)
