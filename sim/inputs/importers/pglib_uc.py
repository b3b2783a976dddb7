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
from sim.inputs.importers.frames import NOT_CONVEX, Frames, all_of
from sim.inputs.problems import some_of, warn
from sim.inputs.tables.commitment import BARELY_ON_MW
from sim.settings import Settings

_DEMAND, _MUST_TAKE = "demand", "must_take"
_KEYS = {"time_periods", "demand", "reserves", "thermal_generators", "renewable_generators"}
_RENEWABLE_KEYS = {"name", "power_output_minimum", "power_output_maximum"}
_THERMAL_KEYS = {
    *_RENEWABLE_KEYS,
    *("must_run", "unit_on_t0", "power_output_t0", "startup", "piecewise_production"),
    *(f"ramp_{event}_limit" for event in ("up", "down", "startup", "shutdown")),
    *(f"time_{way}_{what}" for way in ("up", "down") for what in ("minimum", "t0")),
}
_POINT_KEYS = {"startup": {"lag", "cost"}, "piecewise_production": {"mw", "cost"}}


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
        up, down = unit["ramp_up_limit"], unit["ramp_down_limit"]
        # Its ramps limit the output above the minimum, in a start or stop too.
        start_mw = min(unit["ramp_startup_limit"], least + up)
        stop_mw = min(unit["ramp_shutdown_limit"], least + down)
        generators.append(
            {
                "name": name,
                "capacity_mw": unit["power_output_maximum"],
                "reserve_mw": unit["power_output_maximum"],
                "ramp_mw_per_h": up,
                "ramp_down_mw_per_h": np.nan if down == up else down,
                "initial_mw": max(unit["power_output_t0"], BARELY_ON_MW) if on else 0.0,
                "initial_hours": unit["time_up_t0"] if on else -unit["time_down_t0"],
                "min_mw": least,
                "no_load_cost": no_load_cost,
                "min_up_h": unit["time_up_minimum"],
                "min_down_h": unit["time_down_minimum"],
                "start_mw": start_mw,
                "stop_mw": np.nan if stop_mw == start_mw else stop_mw,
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


def _unknown_keys(case: dict[str, Any]) -> set[str]:
    unknown = case.keys() - _KEYS
    for unit in case.get("renewable_generators", {}).values():
        unknown |= {f"{key} of renewable_generators" for key in unit.keys() - _RENEWABLE_KEYS}
    for unit in case["thermal_generators"].values():
        unknown |= {f"{key} of thermal_generators" for key in unit.keys() - _THERMAL_KEYS}
        for name, known in _POINT_KEYS.items():
            unknown |= {f"{key} of {name}" for point in unit[name] for key in point.keys() - known}
    return unknown


def _warn_of_differences(case: dict[str, Any], source: str, settings: Settings) -> None:
    if unknown := sorted(_unknown_keys(case)):
        warn(source, f"not represented are {all_of(unknown)}.")
    slopes = {
        name: [cost for _, cost in _cost_curve(unit["piecewise_production"])[0]]
        for name, unit in case["thermal_generators"].items()
    }
    if concave := [name for name, each in slopes.items() if (np.diff(each) < -1e-6).any()]:
        warn(source, f"{NOT_CONVEX}: {some_of(concave)}.")
    reserve = settings.markets.reserve
    if any(case.get("reserves", ())) and reserve.series and not reserve.within_ramps:
        warn(source, "its reserve counts within ramps only with markets.reserve.within_ramps=true.")
