"""Which units and branches can lose capacity, and how much they have to lose."""

from collections.abc import Iterable
from typing import Any

from sim.inputs.schema import (
    BRANCH_TABLES,
    DERATED_TABLES,
    FORECAST,
    FORECAST_UNIT_TABLES,
    OFFER_CURVES,
    OFFERS,
    PIPELINES,
    STORAGE,
)
from sim.inputs.tables.rows import Row


class Equipment:
    """Every unit and branch by name. A unit and a branch may share one."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.by_name: dict[str, list[Row]] = {}
        for row in rows:
            self.by_name.setdefault(row.name, []).append(row)

    def derating_fault(self, name: str) -> str | None:
        """Why `name` cannot be given an availability or an outage."""
        rows = self.by_name.get(name, [])
        if len({row.table in (*BRANCH_TABLES, PIPELINES) for row in rows}) > 1:
            both = " and ".join(row.origin for row in rows)
            return f"{name!r} is ambiguous, as it is the name in both {both}. Rename one."
        if not rows or rows[0].table in DERATED_TABLES:
            return None
        table = rows[0].table
        fault = (
            f"{name!r} is in {table.file}, but only generators, stores, lines and links count here."
        )
        if table in FORECAST_UNIT_TABLES:
            return f"{fault} Lower its series in {FORECAST.file} or actual.csv."
        if table is OFFER_CURVES:
            return f"{fault} Lower its rows in {OFFERS.file}."
        return f"{fault} Remove it."


def size_mw(row: Row) -> float:
    """What `available_mw` is a share of. It is infinite for a branch without a limit."""
    values: dict[str, Any] = {c.name: c.default or 0.0 for c in row.table.columns} | row.values
    if row.table is STORAGE:
        return float(max(values["charge_mw"], values["discharge_mw"]))
    other_way = values.get("reverse_capacity_mw", 0.0) - min(values.get("min_mw", 0.0), 0.0)
    is_unlimited = other_way == float("inf")
    return float(other_way if is_unlimited else values["capacity_mw"] or other_way)
