"""RTS-GMLC's units, loads and branches."""

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.rts_gmlc.commitment import with_commitment
from sim.inputs.importers.rts_gmlc.files import DataFiles

_TECHNOLOGY = {
    "WIND": "wind",
    **dict.fromkeys(("PV", "RTPV", "CSP"), "solar"),
    **dict.fromkeys(("HYDRO", "ROR"), "other"),
}
_SEGMENTS = range(1, 5)
_AT_MINIMUM = ("Output_pct_0", "HR_avg_0")
_OUTAGES = {"FOR": "forced_outage_rate", "MTTR Hr": "repair_h"}
_RESERVE_MINUTES = 10
_TONNES_PER_POUND = 0.00045359237
_MMBTU_PER_MWH = 1e-3  # per BTU/kWh, the unit of heat rates
_PMAX, _RAMP, _FUEL_PRICE = "PMax MW", "Ramp Rate MW/Min", "Fuel Price $/MMBTU"
_CO2, _ROUND_TRIP = "Emissions CO2 Lbs/MMBTU", "Storage Roundtrip Efficiency"


def read_equipment(
    files: DataFiles, commitment: bool, outage_rates: bool
) -> tuple[dict[schema.Table, pd.DataFrame], pd.DataFrame]:
    """The tables, and each load's share (rows) of each area's load (columns)."""
    units = files.read(
        files.source / "gen.csv",
        ["GEN UID", "Bus ID", "Unit Type", "Category"],
        [_PMAX, _RAMP, _FUEL_PRICE, _CO2, _ROUND_TRIP, "Pump Load MW", "VOM", *_AT_MINIMUM],
        [f"{prefix}_{n}" for prefix in ("Output_pct", "HR_incr") for n in _SEGMENTS],
    ).rename(columns={"GEN UID": "name", "Bus ID": "bus", _PMAX: "capacity_mw"})
    kind = units["Unit Type"]
    renewables = units[kind.isin(_TECHNOLOGY)]
    thermal = units[~kind.isin([*_TECHNOLOGY, "STORAGE", "SYNC_COND"])]
    generators, blocks = _generators(thermal, files)
    if outage_rates:
        rates = files.read(files.source / "gen.csv", [], list(_OUTAGES))
        generators = generators.join(rates.rename(columns=_OUTAGES))

    buses = files.read(files.source / "bus.csv", ["Bus ID", "Area"], ["MW Load"])
    served = buses[buses["MW Load"] != 0]
    loads = pd.DataFrame({"name": "load_" + served["Bus ID"], "bus": served["Bus ID"]})
    peaks = pd.get_dummies(served["Area"], dtype=float).mul(served["MW Load"], axis="index")

    tables = {
        schema.GENERATORS: generators.drop(columns="no_load_cost"),
        schema.COST_BLOCKS: blocks,
        schema.RENEWABLES: renewables[["name", "bus", "capacity_mw"]].assign(
            cost=renewables["VOM"], technology=renewables["Unit Type"].map(_TECHNOLOGY)
        ),
        schema.STORAGE: _stores(units[kind == "STORAGE"], files),
        schema.LOADS: loads,
        schema.BUSES: pd.DataFrame({"name": buses["Bus ID"], "zone": buses["Area"]}),
        **_branches(files),
    }
    if commitment:
        tables[schema.GENERATORS], tables[schema.START_COSTS] = with_commitment(generators, files)
    return tables, (peaks / peaks.sum()).set_axis(list(loads["name"]))


def _generators(units: pd.DataFrame, files: DataFiles) -> tuple[pd.DataFrame, pd.DataFrame]:
    points = units.reindex(columns=[f"Output_pct_{n}" for n in (0, *_SEGMENTS)]).to_numpy()
    shares = np.nan_to_num(np.diff(points))
    rates = np.nan_to_num(units.reindex(columns=[f"HR_incr_{n}" for n in _SEGMENTS]).to_numpy())
    rate_at_minimum = units["HR_avg_0"].to_numpy()
    # The nuclear plant has only an average heat rate, and its fuel is not free.
    rates = np.where(rates.any(axis=1, keepdims=True), rates, rate_at_minimum[:, None])
    rate_at_capacity = points[:, 0] * rate_at_minimum + (shares * rates).sum(axis=1)
    # The first segment reaches down to zero output. What that leaves out is the no-load fuel.
    no_load_rate = points[:, 0] * (rate_at_minimum - rates[:, 0])
    shares[:, 0] += points[:, 0]

    fuel_price, variable_cost = units[[_FUEL_PRICE]].to_numpy(), units[["VOM"]].to_numpy()
    segments = pd.DataFrame(
        {
            "generator": units["name"].repeat(len(_SEGMENTS)),
            "size_mw": (shares * units[["capacity_mw"]].to_numpy()).ravel(),
            "cost": (rates * _MMBTU_PER_MWH * fuel_price + variable_cost).ravel(),
        }
    )
    blocks = segments[shares.ravel() != 0]

    products = files.read(files.source / "reserves.csv", ["Eligible Device SubCategories"], [])
    eligible = products.iloc[:, 0].str.strip("()").str.split(",").explode().str.strip()
    reserve_mw = (units[_RAMP] * _RESERVE_MINUTES).clip(upper=units["capacity_mw"])
    generators = units[["name", "bus", "capacity_mw"]].assign(
        no_load_cost=no_load_rate * units["capacity_mw"] * _MMBTU_PER_MWH * units[_FUEL_PRICE],
        ramp_mw_per_h=units[_RAMP] * 60,
        reserve_mw=reserve_mw.where(units["Category"].isin(eligible), 0.0),
        emissions_t_per_mwh=units[_CO2] * _TONNES_PER_POUND * rate_at_capacity * _MMBTU_PER_MWH,
    )
    return generators, blocks


def _stores(units: pd.DataFrame, files: DataFiles) -> pd.DataFrame:
    volumes = files.read(
        files.source / "storage.csv",
        ["GEN UID", "position"],
        ["Max Volume GWh", "Initial Volume GWh"],
    )
    heads = volumes[volumes["position"] == "head"].drop_duplicates("GEN UID").set_index("GEN UID")
    if missing := sorted(set(units["name"]) - set(heads.index)):
        raise InputError(f"storage.csv, column GEN UID: {missing[0]!r} has no head row. Add one.")
    one_way = (units[_ROUND_TRIP].clip(lower=0) / 100) ** 0.5
    return units[["name", "bus"]].assign(
        charge_mw=units["Pump Load MW"],
        discharge_mw=units["capacity_mw"],
        energy_mwh=units["name"].map(heads["Max Volume GWh"] * 1000).astype(float),
        initial_mwh=units["name"].map(heads["Initial Volume GWh"] * 1000).astype(float),
        charge_efficiency=one_way,
        discharge_efficiency=one_way,
    )


def _branches(files: DataFiles) -> dict[schema.Table, pd.DataFrame]:
    ends = {"UID": "name", "From Bus": "from_bus", "To Bus": "to_bus"}
    ac = files.read(files.source / "branch.csv", list(ends), ["X", "Cont Rating", "Tr Ratio"])
    tap = ac["Tr Ratio"].replace(0, 1)  # a line that is no transformer has the ratio 0
    lines = ac[list(ends)].assign(reactance=ac["X"] * tap, capacity_mw=ac["Cont Rating"])
    dc = files.read(files.source / "dc_branch.csv", list(ends), ["MW Load"])
    links = dc.rename(columns={"MW Load": "capacity_mw"})
    return {schema.LINES: lines.rename(columns=ends), schema.LINKS: links.rename(columns=ends)}
