"""Reads a MATPOWER case as its DC optimal power flow sees it."""

from pathlib import Path

import numpy as np
import pandas as pd

from sim.inputs import schema
from sim.inputs.importers.frames import Frames
from sim.inputs.importers.matpower.case import Case
from sim.inputs.importers.matpower.generators import read_generators
from sim.inputs.importers.matpower.grid import ISOLATED, bus_names, lines_of, links_of, zones_of
from sim.inputs.importers.matpower.profile import load_profile
from sim.inputs.importers.matpower.unused import warn_of_unused
from sim.settings import Settings


def read_matpower(path: Path, settings: Settings) -> Frames:
    case = Case(path)
    buses = case.matrix("bus")
    dead = buses["BUS_I"][buses["BUS_TYPE"] == ISOLATED]
    buses = buses[buses["BUS_TYPE"] != ISOLATED]
    units = case.matrix("gen")
    units = units[(units["GEN_STATUS"] > 0) & ~units["GEN_BUS"].isin(dead)]
    names, zones = bus_names(buses["BUS_I"]), zones_of(case)
    frames = {
        schema.LINES: lines_of(case),
        schema.LINKS: links_of(case, dead),
        schema.BUSES: pd.DataFrame({"name": names, "zone": [zones.get(x, "") for x in names]}),
        **read_generators(case, units, settings),
        **_loads(buses, units, load_profile(path, settings.reading)),
    }
    warn_of_unused(case, settings.markets.day_ahead.commitment, has_zones=bool(zones))
    return frames


def _loads(buses: pd.DataFrame, units: pd.DataFrame, profile: pd.DataFrame) -> Frames:
    factor, flat = profile["factor"].to_numpy(float), np.ones(len(profile))
    loads = {}
    for bus, demand, shunt in buses[["BUS_I", "PD", "GS"]].itertuples(index=False):
        if demand or shunt:
            loads[f"load_{int(bus)}"] = (bus, demand * factor + shunt)
    # What a unit must consume is a fixed load.
    for row, bus, most in units[units["PMAX"] < 0][["GEN_BUS", "PMAX"]].itertuples():
        loads[f"intake_{row}"] = (bus, -most * flat)
    return {
        schema.LOADS: pd.DataFrame(
            [{"name": name, "bus": str(int(bus))} for name, (bus, _) in loads.items()]
        ),
        schema.FORECAST: pd.DataFrame(
            {"time": profile["time"], **{name: mw for name, (_, mw) in loads.items()}}
        ),
    }
