"""What a model carries from one day to the next, as plain data."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from agents.assets.base import State
from sim.markets.carbon import Registry
from sim.markets.investment import Project
from sim.model import MarketModel


def snapshot(model: MarketModel) -> dict[str, Any]:
    return {
        "days_done": model.days_done,
        "units": {
            name: vars(state) | {"hours": None if math.isinf(state.hours) else state.hours}
            for owner in model.owners
            for name, state in owner.states.items()
        },
        "stances": {
            owner.name: {key: rows.tolist() for key, rows in owner.offer_pattern.items()}
            for owner in model.owners
            if owner.offer_pattern
        },
        "carbon": asdict(model.carbon.registry),
        "projects": [asdict(project) for project in model.investment.projects],
    }


def restore(model: MarketModel, data: dict[str, Any]) -> None:
    """Bring a new model to where the snapshot was taken."""
    model.days_done = data["days_done"]
    model.carbon.registry = Registry(**data["carbon"])
    model.investment.projects = [Project(**project) for project in data["projects"]]
    for project in sorted(model.investment.projects, key=lambda project: project.online):
        if project.online < model.days_done:
            model.connect(model.investment.store(project))
    for owner in model.owners:
        stance = data["stances"].get(owner.name, {})
        owner.offer_pattern = {key: np.array(rows) for key, rows in stance.items()}
        for name in owner.states:
            state = dict(data["units"][name])
            state["hours"] = math.inf if state["hours"] is None else state["hours"]
            state |= {key: tuple(state[key]) for key in ("recent_mw", "certificates")}
            owner.states[name] = State(**state)
