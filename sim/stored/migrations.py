"""Brings what earlier formats stored up to this one."""

from __future__ import annotations

from typing import Any

from market_clearing.offers import CARBON, CERTIFICATE


def current_checkpoint(checkpoint: dict[str, Any]) -> dict[str, Any]:
    if checkpoint["format"] == 1:
        for state in filter(None, (checkpoint["latest"], checkpoint["open_ended"])):
            state["models"] = {name: _model_of_format_1(x) for name, x in state["models"].items()}
    return checkpoint


def _model_of_format_1(model: dict[str, Any]) -> dict[str, Any]:
    """Format 2 keeps each market's state under its name."""
    banks = {name: state.pop("certificates") for name, state in model["units"].items()}
    markets = {CARBON: model["carbon"], CERTIFICATE: banks}
    return {
        "days_done": model["days_done"],
        "units": model["units"],
        "offer_patterns": model["stances"],
        "markets": markets | {"investment": {"projects": model["projects"]}},
    }
