"""Reads a MATPOWER case as its DC optimal power flow sees it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.frames import Frames, warn_of
from sim.inputs.importers.matpower_costs import cost_curve
from sim.inputs.importers.matpower_file import Case
from sim.inputs.importers.matpower_profile import load_profile
from sim.inputs.problems import some_of, warn
from sim.settings import Settings

_ISOLATED = 4
_USED = {"version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline"}
_LABELS = {"areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel"}


def read_matpower(path: Path, settings: Settings) -> Frames:
    case = Case(path)
    if unused := sorted(case.fields - _USED - _LABELS):
        warn(case.source, f"not represented are the fields {some_of(unused)}.")
    buses = case.matrix("bus")
    dead = buses["BUS_I"][buses["BUS_TYPE"] == _ISOLATED]
    buses = buses[buses["BUS_TYPE"] != _ISOLATED]
    units = case.matrix("gen")
    units = units[(units["GEN_STATUS"] > 0) & ~units["GEN_BUS"].isin(dead)]
    lines, links = lines_of(case), _links(case, dead)
    profile = load_profile(path, settings.reading)
    if profile["factor"].nunique() > 1 and any(any(row[16:19]) for row in case.rows("gen")):
        warn(case.source, "ramp rates are not represented. Set units.NAME.ramp_mw_per_h for them.")
    return {
        schema.LINES: lines,
        schema.LINKS: links,
        schema.BUSES: pd.DataFrame(
            {"name": _names(buses["BUS_I"]) if len(lines) + len(links) else []}
        ),
        **_generators(case, units, settings),
        **_loads(buses, units, profile),
    }


def lines_of(case: Case) -> pd.DataFrame:
    buses, branches = case.matrix("bus"), case.matrix("branch")
    branches = _in_service(branches, buses["BUS_I"][buses["BUS_TYPE"] == _ISOLATED])
    rows = case.rows("branch")
    start, end = _names(branches["F_BUS"]), _names(branches["T_BUS"])
    ends = start + "-" + end
    circuit = ends.groupby(ends).cumcount() + 1
    # MATPOWER writes 0 for no transformer, and for no limit.
    reactance = branches["BR_X"] * branches["TAP"].replace(0, 1)
    capacity = branches["RATE_A"].replace([0, np.inf], np.nan)
    per_radian = case.rows("baseMVA")[0][0] / reactance
    lines = pd.DataFrame(
        {
            "name": ends.where(circuit == 1, ends + "_" + circuit.astype(str)),
            "from_bus": start,
            "to_bus": end,
            "reactance": reactance,
            "capacity_mw": capacity,
            "shift_mw": (-per_radian * np.radians(branches["SHIFT"])).fillna(0) + 0.0,
        }
    )
    angles = [
        min((abs(limit) for limit in rows[row - 1][11:13] if 0 < abs(limit) < 360), default=np.nan)
        for row in branches.index
    ]
    can_bind = per_radian.abs() * np.radians(angles) < capacity.fillna(np.inf)
    what = "angle limits are not represented, and are tighter than the rating of"
    warn_of(case.source, what, can_bind.set_axis(pd.Index(lines["name"])))
    return lines


def _names(numbers: "pd.Series[float]") -> "pd.Series[str]":
    return numbers.astype(int).astype(str)


def _in_service(branches: pd.DataFrame, dead: "pd.Series[float]") -> pd.DataFrame:
    connected = ~branches["F_BUS"].isin(dead) & ~branches["T_BUS"].isin(dead)
    return branches[(branches["BR_STATUS"] != 0) & connected]


def _links(case: Case, dead: "pd.Series[float]") -> pd.DataFrame:
    if "dcline" not in case.fields:
        return pd.DataFrame()
    links = _in_service(case.matrix("dcline"), dead).rename(index=lambda row: f"dc_{row}")
    differs = (links["PMIN"] != -links["PMAX"]) | (links["LOSS0"] != 0) | (links["LOSS1"] != 0)
    warn_of(case.source, "read as lossless, with the larger limit both ways", differs)
    return pd.DataFrame(
        {
            "name": links.index,
            "from_bus": _names(links["F_BUS"]),
            "to_bus": _names(links["T_BUS"]),
            "capacity_mw": links[["PMIN", "PMAX"]].abs().max(axis="columns"),
        }
    )


def _generators(case: Case, units: pd.DataFrame, settings: Settings) -> Frames:
    costs, commitment = case.rows("gencost"), settings.markets.day_ahead.commitment
    if len(costs) < max(units.index, default=0):
        raise ValueError("mpc.gencost has fewer rows than mpc.gen")
    blocks: list[dict[str, Any]] = []
    generators, concave, constant = [], [], 0.0
    for row, bus, least, most in units[["GEN_BUS", "PMIN", "PMAX"]].itertuples():
        if not -np.inf < least <= most < np.inf:
            raise ValueError(f"row {row} of mpc.gen needs a finite PMAX of at least its PMIN")
        name, curve = f"gen_{row}", cost_curve(costs[row - 1], least, most)
        blocks += [{"generator": name, "size_mw": mw, "cost": cost} for mw, cost in curve.blocks]
        concave += [] if curve.is_convex else [name]
        constant += curve.constant
        generators.append(
            {
                "name": name,
                "bus": str(int(bus)),
                "capacity_mw": most - min(least, 0),
                "min_mw": max(least, 0),
                "must_run": str(least > 0 and not commitment),
                "no_load_cost": curve.constant if commitment else 0.0,
                "start_cost": costs[row - 1][1] if commitment else 0.0,
                "stop_cost": costs[row - 1][2] if commitment else 0.0,
            }
        )
    if concave:
        warn(
            case.source, f"costs are not convex, so blocks run cheapest first: {some_of(concave)}."
        )
    if constant and not commitment:
        warn(
            case.source,
            f"constant costs of {constant:.2f} per hour move no price and are left out of "
            "production_cost. They count with markets.day_ahead.commitment=true.",
        )
    dearest = max((block["cost"] for block in blocks), default=0)
    if dearest > settings.markets.price_cap:
        raise InputError(
            f"{case.source}: marginal costs reach {dearest:g}, above the price cap of "
            f"{settings.markets.price_cap:g}. Raise markets.price_cap above that."
        )
    return {schema.GENERATORS: pd.DataFrame(generators), schema.COST_BLOCKS: pd.DataFrame(blocks)}


def _loads(buses: pd.DataFrame, units: pd.DataFrame, profile: pd.DataFrame) -> Frames:
    factor, flat = profile["factor"].to_numpy(float), np.ones(len(profile))
    loads = {}
    for bus, demand, shunt in buses[["BUS_I", "PD", "GS"]].itertuples(index=False):
        if demand or shunt:
            loads[f"load_{int(bus)}"] = (bus, demand * factor + shunt)
    # A unit that can consume is a fixed load, and a generator that offsets it.
    for row, bus, least in units[units["PMIN"] < 0][["GEN_BUS", "PMIN"]].itertuples():
        loads[f"intake_{row}"] = (bus, -least * flat)
    return {
        schema.LOADS: pd.DataFrame(
            [{"name": name, "bus": str(int(bus))} for name, (bus, _) in loads.items()]
        ),
        schema.FORECAST: pd.DataFrame(
            {"time": profile["time"], **{name: mw for name, (_, mw) in loads.items()}}
        ),
    }
