"""Brings what earlier formats stored up to this one."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from market_clearing.offers import CARBON, CERTIFICATE
from sim.stored.tables import CHECKED, REDISPATCH_TOTALS


def current_checkpoint(checkpoint: dict[str, Any]) -> dict[str, Any]:
    if checkpoint["format"] == 1:
        for state in filter(None, (checkpoint["latest"], checkpoint["open_ended"])):
            state["models"] = {name: _model_of_format_1(x) for name, x in state["models"].items()}
            for figures in state["summary"]["behaviours"].values():
                figures |= dict.fromkeys(REDISPATCH_TOTALS, 0.0)
    return checkpoint


def _model_of_format_1(model: dict[str, Any]) -> dict[str, Any]:
    """Format 2 keeps each market's state under its name."""
    banks = {name: state.pop("certificates") for name, state in model["units"].items()}
    markets = {CARBON: model["carbon"], CERTIFICATE: banks}
    return {
        "days_done": model["days_done"],
        "units": model["units"],
        "offer_patterns": model["stances"],
        "slopes": {},
        "carried_costs": {},
        "plan": None,
        "markets": markets | {"investment": {"projects": model["projects"]}},
    }


ADDED_TABLES = ("offer_curves", "backtest", "blocks", "local_power", "mitigation")
"""Format 1 lacks these."""
_ADDED: dict[str, dict[str, float | str | None]] = {
    "totals": dict.fromkeys(REDISPATCH_TOTALS, 0.0),
    "commitment": {"scheduled_on": "on"},
    "storage": {"spilled_mwh": 0.0},
    "flows": {"limit_mw": None},
    "decisions": dict.fromkeys(("horizon_hours", *CHECKED)),
}
"""The columns that format 1 lacks, each with what it would have held, or its twin's name."""


def current_table(name: str, table: pa.Table) -> pa.Table:
    for column, value in _ADDED.get(name, {}).items():
        if column not in table.column_names:
            twin = table[value] if isinstance(value, str) else None
            table = table.append_column(
                column, twin or pa.array([value] * len(table), pa.float64())
            )
    return table
