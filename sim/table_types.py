"""The column types of the result tables: the same on every day, and when a table is empty."""

from __future__ import annotations

import pandas as pd
import pyarrow as pa

from sim.tables import COLUMNS

TEXT_COLUMNS = frozenset(
    {
        "behaviour",
        "bus",
        "equilibrium",
        "from_bus",
        "item",
        "kind",
        "line",
        "location",
        "market",
        "method",
        "owner",
        "status",
        "to_bus",
        "unit",
    }
)


def table_schemas(times: pd.Index[pd.Timestamp]) -> dict[str, pa.Schema]:
    """Each table's schema, with `time` in the zone of `times`."""
    zone = pa.array(times[:1]).type.tz
    types = {
        **dict.fromkeys(TEXT_COLUMNS, pa.string()),
        "time": pa.timestamp("us", zone),
        "day": pa.timestamp("us"),
    }
    return {
        name: pa.schema([(column, types.get(column, pa.float64())) for column in columns])
        for name, columns in COLUMNS.items()
    }


def typed_table(frames: list[pd.DataFrame], schema: pa.Schema) -> pa.Table:
    parts = [
        pa.table([pa.array(frame[field.name]).cast(field.type) for field in schema], schema=schema)
        for frame in frames
        if len(frame)
    ]
    return pa.concat_tables(parts) if parts else schema.empty_table()
