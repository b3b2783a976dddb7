"""Reads a PyPSA network at its present capacities, without PyPSA."""

from pathlib import Path

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.files.dates import read_stamps, spelled
from sim.inputs.files.raw import RawTable
from sim.inputs.importers.frames import AS_RENEWABLES, Frames, column, named, warn_of
from sim.inputs.importers.pypsa_files import read_export
from sim.inputs.importers.pypsa_gaps import warn_of_gaps
from sim.inputs.importers.pypsa_grid import read_grid
from sim.inputs.problems import Problems, warn
from sim.inputs.tables.commitment import BARELY_ON_MW
from sim.settings import Reading, Settings
from sim.spelling import suggestion

Network = dict[str, pd.DataFrame]

_SHARING_NAMES = (("generators", "storage_units", "loads"), ("lines", "transformers", "links"))


def read_pypsa(path: Path, settings: Settings) -> Frames:
    network, source = _active(read_export(path, settings.reading)), path.name
    warn_of_gaps(network, source)
    _make_names_unique(network)
    times = _times(network, source, settings.reading)
    hours = (times[1] - times[0]) / pd.Timedelta(hours=1) if len(times) > 1 else 1.0
    weights = network.get("snapshots", pd.DataFrame())
    if any((column(weights, kind, hours) != hours).any() for kind in ("objective", "stores")):
        warn(source, f"snapshot weightings are not represented: each lasts {hours:g} h.")

    units, loads = network["generators"], network["loads"]
    available = _series(network, "generators-p_max_pu", len(times))
    varies = units.index.isin(available.columns)
    weather, plants = units[varies], units[~varies]
    demand = _series(network, "loads-p_set", len(times))
    fixed = column(loads, "p_set", 0).drop(demand.columns)
    output = available * column(weather, "p_nom", 0)
    forecast = [demand, pd.DataFrame(fixed.to_dict(), demand.index), output]
    costs = _series(network, "generators-marginal_cost", len(times))
    time = pd.DataFrame({"time": times})
    frames = {
        schema.GENERATORS: _generators(plants, network, hours, source),
        schema.RENEWABLES: _renewables(weather, output, network, source),
        schema.LOADS: named(loads.index, bus=loads["bus"]),
        schema.FORECAST: pd.concat([time, *forecast], axis="columns"),
        schema.COSTS: costs if costs.empty else pd.concat([time, costs], axis="columns"),
    }
    if "storage_units" in network:
        frames[schema.STORAGE] = _storage(network["storage_units"], source)
    return frames | read_grid(network, source)


def _active(network: Network) -> Network:
    for kind in (kind for group in _SHARING_NAMES for kind in group if kind in network):
        off = network[kind].index[column(network[kind], "active", 1) == 0]
        network[kind] = network[kind].drop(off)
        for name in [name for name in network if name.startswith(f"{kind}-")]:
            network[name] = network[name].drop(columns=off, errors="ignore")
    return {
        name: frame
        for name, frame in network.items()
        if len(frame) and (frame.shape[1] or "-" not in name)
    }


def _make_names_unique(network: Network) -> None:
    """PyPSA's names are unique only within a kind of component."""
    for group in _SHARING_NAMES:
        taken: set[str] = set()
        for kind in (kind for kind in group if kind in network):
            new = {name: f"{kind[:-1]} {name}" for name in taken & set(network[kind].index)}
            network[kind] = network[kind].rename(index=new)
            for name in [name for name in network if name.startswith(f"{kind}-")]:
                network[name] = network[name].rename(columns=new)
            taken |= set(network[kind].index)


def _times(network: Network, source: str, reading: Reading) -> pd.DatetimeIndex:
    snapshots = network.get("snapshots", pd.DataFrame(index=["now"]))
    if "period" in snapshots:
        raise InputError(f"{source}: it has investment periods. Export one period alone.")
    labels = pd.Index(snapshots.get("snapshot", snapshots.index)).astype(str)
    if labels.str.contains(r"\d[-/.]\w+[-/.]\d|\d:\d\d").any():
        cells, problems = pd.DataFrame({"time": labels}, range(2, len(labels) + 2)), Problems()
        stamps = read_stamps(RawTable(f"{source} snapshots", cells, reading=reading), problems)
        problems.raise_any()
        assert stamps is not None
        return pd.DatetimeIndex(pd.to_datetime(spelled(stamps), format="ISO8601"))
    warn(source, "its snapshots are not times, and are read as hours from 2020-01-01.")
    return pd.date_range("2020-01-01", periods=len(labels), freq="h")


def _series(network: Network, name: str, periods: int) -> pd.DataFrame:
    series = network.get(name, pd.DataFrame(index=range(periods)))
    if len(series) != periods:
        raise ValueError(f"{name} has {len(series)} rows for {periods} snapshots")
    known = network[name.partition("-")[0]].index
    for header in series.columns.difference(known):
        hint = suggestion(header, known)
        raise InputError(f"{name}, column {header}: no component has this name. Correct it.{hint}")
    if "snapshots" in network and set(series.index) == set(network["snapshots"].index):
        series = series.loc[network["snapshots"].index]
    return pd.DataFrame(series.to_numpy(float), columns=series.columns)  # one block is faster


def _generators(units: pd.DataFrame, network: Network, hours: float, source: str) -> pd.DataFrame:
    size, least = column(units, "p_nom", 0), column(units, "p_min_pu", 0)
    warn_of(source, "a negative p_min_pu is read as 0", least < 0)
    up, down = (column(units, f"ramp_limit_{way}", np.inf) for way in ("up", "down"))
    warn_of(source, "the lower ramp limit applies both ways", up != down)
    committed = column(units, "committable", 0) != 0
    on_for = column(units, "up_time_before", 1)
    before = on_for.where(on_for > 0, -column(units, "down_time_before", 0).clip(BARELY_ON_MW))
    edge = column(units, "ramp_limit_start_up", 1).clip(
        upper=column(units, "ramp_limit_shut_down", 1)
    )
    commitment = {
        "no_load_cost": column(units, "stand_by_cost", 0),
        "start_cost": column(units, "start_up_cost", 0),
        "stop_cost": column(units, "shut_down_cost", 0),
        "min_up_h": column(units, "min_up_time", 0) * hours,
        "min_down_h": column(units, "min_down_time", 0) * hours,
        "initial_hours": before * hours,
        "start_mw": size * edge,
    }
    return named(
        units.index,
        bus=units["bus"],
        capacity_mw=size * column(units, "p_max_pu", 1),
        cost=column(units, "marginal_cost", 0),
        ramp_mw_per_h=(size * up.clip(upper=down) / hours).replace(np.inf, np.nan),
        emissions_t_per_mwh=_emissions(units, network),
        min_mw=size * least.clip(0),
        must_run=((least > 0) & ~committed).astype(str),
        **{name: values.where(committed) for name, values in commitment.items()},
    )


def _emissions(units: pd.DataFrame, network: Network) -> "pd.Series[float]":
    emitted = column(network.get("carriers", pd.DataFrame()), "co2_emissions", 0)
    per_fuel = units.reindex(columns=["carrier"])["carrier"].map(emitted).fillna(0)
    return per_fuel / column(units, "efficiency", 1)


def _renewables(
    units: pd.DataFrame, output: pd.DataFrame, network: Network, source: str
) -> pd.DataFrame:
    warn_of(source, AS_RENEWABLES, _emissions(units, network) != 0)
    for name in ("p_min_pu", "committable", "ramp_limit_up", "ramp_limit_down"):
        what = f"{name} is not represented beside a series of p_max_pu"
        warn_of(source, what, column(units, name, 0) != 0)
    carriers = units.reindex(columns=["carrier"])["carrier"].astype(str)
    return named(
        units.index,
        bus=units["bus"],
        capacity_mw=np.maximum(column(units, "p_nom", 0), output.max().reindex(units.index)),
        cost=column(units, "marginal_cost", 0),
        technology=[
            next((kind for kind in ("wind", "solar") if kind in str(carrier).casefold()), "other")
            for carrier in carriers
        ],
    )


def _storage(units: pd.DataFrame, source: str) -> pd.DataFrame:
    size, initial = column(units, "p_nom", 0), column(units, "state_of_charge_initial", 0)
    warn_of(source, "these stores end at their initial charge, which PyPSA may spend", initial > 0)
    return named(
        units.index,
        bus=units["bus"],
        charge_mw=-size * column(units, "p_min_pu", -1) + 0.0,
        discharge_mw=size * column(units, "p_max_pu", 1),
        energy_mwh=size * column(units, "max_hours", 1),
        initial_mwh=initial,
        charge_efficiency=column(units, "efficiency_store", 1),
        discharge_efficiency=column(units, "efficiency_dispatch", 1),
        self_discharge_per_h=column(units, "standing_loss", 0),
        discharge_cost=column(units, "marginal_cost", 0),
    )
