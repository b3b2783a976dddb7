"""Sentences on whether several price-makers' result is an equilibrium, and on what drives it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sim.inputs.problems import some_of
from sim.stored.tables import STRATEGIC

LARGE_REGRET = 0.02


def alarms(summary: Mapping[str, Any], config: Mapping[str, Any]) -> list[str]:
    """What a reader must know before any figure."""
    figures, found = summary["behaviours"].get(STRATEGIC, {}), []
    if (figures.get("regret") or 0.0) > LARGE_REGRET:
        advice = "Set strategy.beliefs=offer_curves."
        if config["strategy"]["beliefs"] == "offer_curves":
            advice = (
                "Offer curves fit poorly where an owner is pivotal, or has power in reserve, gas "
                "or certificates. Add the contracts, elastic demand and neighbours that exist, "
                "change strategy.demand_uncertainty, or try strategy.beliefs=equilibrium."
            )
        most = max(figures["checked"], key=lambda owner: figures["checked"][owner]["regret"])
        found.append(
            f"This is no equilibrium: the price-makers could still gain {figures['regret']:.1%} of "
            f"their profit, {most} most. {advice}"
        )
    if late := [owner for owner, own in figures.get("checked", {}).items() if own.get("cut_short")]:
        found.append(
            f"The regret is only a lower bound, as the search for the best response of "
            f"{some_of(late)} was cut short. Raise solver.time_limit_s or strategy.clearings."
        )
    if count := figures.get("periods_at_cap"):
        pivotal = sorted(figures["pivotal_at_cap"].items(), key=lambda each: (-each[1], each[0]))
        cause = "No owner was pivotal for the whole system, so the grid or ramps are the cause."
        if pivotal:
            who = some_of([f"{owner} ({periods})" for owner, periods in pivotal])
            cause = f"Pivotal in them, so that rivals could not meet demand: {who}."
        found.append(f"The price reached the cap in {count} period{'s' * (count > 1)}. {cause}")
    return found


def regret_notes(summary: Mapping[str, Any]) -> list[str]:
    """The regret, and which gains are mostly rivals' doing."""
    figures = summary["behaviours"].get(STRATEGIC, {})
    if figures.get("regret") is None:
        return []
    days = figures["days_checked"]
    found = [f"Regret: {figures['regret']:.1%} of profit, on {days} day{'s' * (days > 1)} checked."]
    riders = [
        owner
        for owner, own in figures["checked"].items()
        if own["gain"] > 0.01 * abs(own["profit"]) and own["own_gain"] < own["gain"] / 2
    ]
    if riders:
        found.append(
            f"In that check, most of the gain of {some_of(riders)} comes from rivals' offers."
        )
    return found
