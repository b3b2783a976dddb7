"""Turns a MATPOWER case's branches and DC lines into our lines and links."""

import numpy as np
import pandas as pd

from sim.inputs.importers.frames import LOSES_BOTH_WAYS, warn_of
from sim.inputs.importers.matpower.case import Case

ISOLATED = 4
_BUS_AREA = 6


def zones_of(case: Case) -> dict[str, str]:
    """The area of each bus in service, if there are several. A short row has none."""
    areas = {
        str(int(row[0])): f"{row[_BUS_AREA]:.15g}"
        for row in case.rows("bus")
        if row[1] != ISOLATED and len(row) > _BUS_AREA
    }
    return areas if len(set(areas.values())) > 1 else {}


def lines_of(case: Case) -> pd.DataFrame:
    buses, branches = case.matrix("bus"), case.matrix("branch")
    branches = _in_service(branches, buses["BUS_I"][buses["BUS_TYPE"] == ISOLATED])
    rows = case.rows("branch")
    start, end = bus_names(branches["F_BUS"]), bus_names(branches["T_BUS"])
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


def bus_names(numbers: "pd.Series[float]") -> "pd.Series[str]":
    return numbers.astype(int).astype(str)


def _in_service(branches: pd.DataFrame, dead: "pd.Series[float]") -> pd.DataFrame:
    connected = ~branches["F_BUS"].isin(dead) & ~branches["T_BUS"].isin(dead)
    return branches[(branches["BR_STATUS"] != 0) & connected]


def links_of(case: Case, dead: "pd.Series[float]") -> pd.DataFrame:
    if "dcline" not in case.fields:
        return pd.DataFrame()
    links = _in_service(case.matrix("dcline"), dead).rename(index=lambda row: f"dc_{row}")
    forward, backward = links["PMAX"].clip(lower=0), -links["PMIN"].clip(upper=0) + 0.0
    is_forced = (links["PMIN"] > 0) | (links["PMAX"] < 0)
    warn_of(case.source, "PMIN and PMAX force no flow here, on", is_forced)
    warn_of(case.source, "LOSS0 is not represented, for", links["LOSS0"] != 0)
    warn_of(case.source, LOSES_BOTH_WAYS, (links["LOSS1"] != 0) & (backward > 0))
    return pd.DataFrame(
        {
            "name": links.index,
            "from_bus": bus_names(links["F_BUS"]),
            "to_bus": bus_names(links["T_BUS"]),
            "capacity_mw": forward,
            "reverse_capacity_mw": backward.where(backward != forward),
            "efficiency": 1 - links["LOSS1"],
        }
    )
