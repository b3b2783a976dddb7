"""Reads a PGLib-UC case."""

import contextlib
import itertools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.inputs import schema
from sim.inputs.importers.frames import Frames
from sim.inputs.problems import some_of, warn
from sim.inputs.tables.commitment import BARELY_ON_MW
from sim.settings import Settings

_DEMAND, _MUST_TAKE = "demand", "must_take"
_KEYS = {"time_periods", "demand", "reserves", "thermal_generators", "renewable_generators"}


def read_pglib_uc(path: Path, settings: Settings) -> Frames:
    case = json.loads(path.read_bytes())
    frames = _thermal(case["thermal_generators"]) | _weather(case, _start(path))
    _warn_of_differences(case, path.name, settings)
    return frames


def _start(path: Path) -> pd.Timestamp:
    if date := re.search(r"\d{4}-\d\d-\d\d", path.stem):
        with contextlib.suppress(ValueError):
            return pd.Timestamp(date[0])
    return pd.Timestamp("2020-01-01")


def _thermal(units: dict[str, Any]) -> Frames:
    generators, blocks, starts = [], [], []
    for name, unit in units.items():
        steps, no_load_cost = _cost_curve(unit["piecewise_production"])
        blocks += [{"generator": name, "size_mw": size, "cost": cost} for size, cost in steps]
        starts += [
            {"generator": name, "hours_off": kind["lag"], "cost": kind["cost"]}
            for kind in unit["startup"]
        ]
        on, least = unit["unit_on_t0"], unit["power_output_minimum"]
        ramp = min(unit["ramp_up_limit"], unit["ramp_down_limit"])
        generators.append(
            {
                "name": name,
                "capacity_mw": unit["power_output_maximum"],
                "reserve_mw": unit["power_output_maximum"],
                "ramp_mw_per_h": ramp,
                "initial_mw": max(unit["power_output_t0"], BARELY_ON_MW) if on else 0.0,
                "initial_hours": unit["time_up_t0"] if on else -unit["time_down_t0"],
                "min_mw": least,
                "no_load_cost": no_load_cost,
                "min_up_h": unit["time_up_minimum"],
                "min_down_h": unit["time_down_minimum"],
                # Its ramp limits the output above the minimum, in a start or stop too.
                "start_mw": min(
                    unit["ramp_startup_limit"], unit["ramp_shutdown_limit"], least + ramp
                ),
                "must_run": str(bool(unit["must_run"])),
            }
        )
    return {
        schema.GENERATORS: pd.DataFrame(generators),
        schema.COST_BLOCKS: pd.DataFrame(blocks),
        schema.START_COSTS: pd.DataFrame(starts),
    }


def _cost_curve(points: list[dict[str, float]]) -> tuple[list[tuple[float, float]], float]:
    """Blocks from 0 MW, and the no-load cost that puts the first point on the curve."""
    least, cost = points[0]["mw"], points[0]["cost"]
    steps = [
        (high["mw"] - low["mw"], (high["cost"] - low["cost"]) / (high["mw"] - low["mw"]))
        for low, high in itertools.pairwise(points)
        if high["mw"] != low["mw"]
    ]
    slope = min((price for _, price in steps), default=cost / least if least else 0.0)
    return [(least, slope), *steps], cost - slope * least


def _weather(case: dict[str, Any], start: pd.Timestamp) -> Frames:
    times = pd.date_range(start, periods=case["time_periods"], freq="h")
    must_take, optional = np.zeros(len(times)), {}
    for name, unit in case.get("renewable_generators", {}).items():
        least = np.array(unit["power_output_minimum"], dtype=float)
        must_take += least
        if (rest := np.array(unit["power_output_maximum"], dtype=float) - least).any():
            optional[name] = rest
    loads = {_DEMAND: case["demand"]} | ({_MUST_TAKE: -must_take} if must_take.any() else {})
    renewables = [
        {"name": name, "capacity_mw": series.max(), "technology": "other"}
        for name, series in optional.items()
    ]
    return {
        schema.RENEWABLES: pd.DataFrame(renewables),
        schema.LOADS: pd.DataFrame({"name": list(loads)}),
        schema.FORECAST: pd.DataFrame({"time": times, **loads, **optional}),
        schema.RESERVE: pd.DataFrame({"time": times, "up_mw": case.get("reserves", 0.0)}),
    }


def _warn_of_differences(case: dict[str, Any], source: str, settings: Settings) -> None:
    if unknown := sorted(case.keys() - _KEYS):
        warn(source, f"not represented are {some_of(unknown)}.")
    for pair in (
        ("ramp_up_limit", "ramp_down_limit"),
        ("ramp_startup_limit", "ramp_shutdown_limit"),
    ):
        units = case["thermal_generators"].items()
        if unequal := [name for name, unit in units if unit[pair[0]] != unit[pair[1]]]:
            warn(source, f"the lower of {' and '.join(pair)} is both, for {some_of(unequal)}.")
    slopes = {
        name: [cost for _, cost in _cost_curve(unit["piecewise_production"])[0]]
        for name, unit in case["thermal_generators"].items()
    }
    if concave := [name for name, each in slopes.items() if (np.diff(each) < -1e-6).any()]:
        warn(source, f"costs are not convex, so blocks run cheapest first: {some_of(concave)}.")
    reserve = settings.markets.reserve
    if any(case.get("reserves", ())) and reserve.series and not reserve.within_ramps:
        warn(source, "its reserve counts within ramps only with markets.reserve.within_ramps=true.")
