"""Turns a MATPOWER case's generators, and the loads that it writes as such, into ours."""

from typing import Any

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.frames import NOT_CONVEX, Frames
from sim.inputs.importers.matpower.case import Case
from sim.inputs.importers.matpower.costs import Curve, cost_curve
from sim.inputs.problems import some_of, warn
from sim.settings import Settings


def read_generators(case: Case, units: pd.DataFrame, settings: Settings) -> Frames:
    costs, commitment = case.rows("gencost"), settings.markets.day_ahead.commitment
    if len(costs) < max(units.index, default=0):
        raise ValueError("mpc.gencost has fewer rows than mpc.gen")
    generators: list[dict[str, Any]] = []
    blocks: list[dict[str, Any]] = []
    curves, split = {}, []
    for row, bus, least, most in units[["GEN_BUS", "PMIN", "PMAX"]].itertuples():
        if not -np.inf < least <= most < np.inf:
            raise ValueError(f"row {row} of mpc.gen needs a finite PMAX of at least its PMIN")
        name = f"gen_{row}"
        curve = curves[name] = cost_curve(costs[row - 1], least, most)
        own_mw, further = _consumption(curve)
        steps = curve.producing or [(0.0, curve.consuming[-1][1] if own_mw else 0.0)]
        blocks += [{"generator": name, "size_mw": mw, "cost": cost} for mw, cost in steps]
        place = {"bus": str(int(bus)), "owner": name}
        generators.append(
            {
                "name": name,
                **place,
                "capacity_mw": max(most, 0),
                "min_mw": max(least, 0) - own_mw,
                "must_run": str(least > 0 and not commitment),
                "no_load_cost": curve.constant if commitment else 0.0,
                "start_cost": costs[row - 1][1] if commitment else 0.0,
                "stop_cost": costs[row - 1][2] if commitment else 0.0,
            }
        )
        generators += [
            {"name": f"{name}_{number}", **place, "capacity_mw": 0.0, "min_mw": -mw, "cost": value}
            for number, (mw, value) in enumerate(further, 2)
        ]
        if commitment and (further or most < 0):
            split.append(name)
    if split:
        warn(case.source, f"these can consume even while they are off: {some_of(split)}.")
    _check_curves(curves, case.source, settings)
    return {schema.GENERATORS: pd.DataFrame(generators), schema.COST_BLOCKS: pd.DataFrame(blocks)}


def _consumption(curve: Curve) -> tuple[float, list[tuple[float, float]]]:
    """A unit consumes at the cost of its first block. Blocks of other values need further units."""
    blocks = curve.consuming[::-1]
    value = (curve.producing or blocks or [(0.0, 0.0)])[0][1]
    own_mw = sum(mw for mw, cost in blocks if cost == value)
    return own_mw, [(mw, cost) for mw, cost in blocks if cost != value]


def _check_curves(curves: dict[str, Curve], source: str, settings: Settings) -> None:
    if concave := [name for name, curve in curves.items() if not curve.is_convex]:
        warn(source, f"{NOT_CONVEX}: {some_of(concave)}.")
    constant = sum(curve.constant for curve in curves.values())
    if abs(constant) > 1e-6 and not settings.markets.day_ahead.commitment:
        warn(
            source,
            f"constant costs of {constant:.2f} per hour move no price and are left out of "
            "production_cost. They count with markets.day_ahead.commitment=true.",
        )
    dearest = max((cost for curve in curves.values() for _, cost in curve.blocks), default=0)
    if dearest > settings.markets.price_cap:
        raise InputError(
            f"{source}: marginal costs reach {dearest:g}, above the price cap of "
            f"{settings.markets.price_cap:g}. Raise markets.price_cap above that."
        )
