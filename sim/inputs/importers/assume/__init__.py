"""Reads a study case of an ASSUME scenario folder, as one energy market and its reserve."""

from pathlib import Path

import numpy as np
import pandas as pd

from sim.inputs import schema
from sim.inputs.importers.assume.markets import Markets, read_markets
from sim.inputs.importers.assume.plants import read_plants
from sim.inputs.importers.assume.study import Study
from sim.inputs.importers.assume.units import Units
from sim.inputs.importers.frames import Frames, joined, named, warn_of
from sim.settings import Settings

_INFLOW_HOURS = 0.25  # the unit in flexABLE, from which the column comes: ASSUME passes over it


def is_assume_folder(path: Path) -> bool:
    return (path / "config.yaml").is_file() and (path / "powerplant_units.csv").is_file()


def read_assume(path: Path, settings: Settings) -> Frames:
    study = Study(path, settings.reading)
    markets = read_markets(study.config["markets_config"], study.step, settings)
    plants, stores, demand, exchanges = tables = [
        Units(*study.units(f"{kind}_units"), markets)
        for kind in ("powerplant", "storage", "demand", "exchange")
    ]
    for units in (plants, stores, exchanges):
        units.keep(units.for_energy)
    parts = [
        _with_reserve(read_plants(plants, study), plants, markets),
        _with_reserve(_storage(stores, study), stores, markets),
        _demand(demand, study, markets),
        _exchanges(exchanges, study),
    ]
    for units in tables:
        units.warn_of_unused()
    study.warn_of_unused()
    return joined(parts, study.times)


def _with_reserve(frames: Frames, units: Units, markets: Markets) -> Frames:
    """Those with a strategy for a reserve market offer all that they can."""
    offers = units.bid_in(markets.reserve)
    for table, size in ((schema.GENERATORS, "capacity_mw"), (schema.STORAGE, "discharge_mw")):
        if table in frames and offers.any():
            frames[table] = frames[table].assign(reserve_mw=frames[table][size].where(offers))
    if schema.RENEWABLES in frames:
        what = "renewables offer no reserve here"
        warn_of(units.source, what, offers[frames[schema.RENEWABLES].index])
    return frames


def _demand(units: Units, study: Study, markets: Markets) -> Frames:
    listed = list(units.names)
    units.keep(units.for_energy | units.bid_in(markets.reserve))
    mw = study.series("demand_df", list(units.names), required=True, passed_over=listed).abs()
    mw, is_load = mw[units.names], units.for_energy
    beyond = (mw.max() > units.number("max_power", np.inf).abs()) | (
        mw.min() < units.number("min_power", 0).abs()
    )
    warn_of(units.source, "min_power and max_power do not limit the series of", beyond)
    price = units.number("price", np.nan)
    if units.has("price"):
        warn_of(units.source, "a blank price is 0, as in ASSUME, for", price.isna() & is_load)
        price = price.fillna(0)
    reserve = pd.DataFrame(0.0, mw.index, sorted(set(markets.reserve.values())))
    for market, direction in markets.reserve.items():
        reserve[direction] += mw.loc[:, units.bid_in([market]) & ~is_load].sum(axis="columns")
    loads = named(units.names, owner=units.text("unit_operator"), bid_price=price)
    return {
        schema.LOADS: loads[is_load],
        schema.FORECAST: mw.loc[:, is_load],
        schema.RESERVE: reserve,
    }


def _exchanges(units: Units, study: Study) -> Frames:
    if units.names.empty:
        return {}
    bought, sold = (units.names + f"_{way}" for way in ("import", "export"))
    volumes = study.series("exchanges_df", [*bought, *sold], required=True).abs()
    owners = units.text("unit_operator").to_numpy()
    return {
        schema.RENEWABLES: named(
            bought,
            owner=owners,
            capacity_mw=volumes[bought].max(),
            cost=units.number("price_import").to_numpy(),
            technology="other",
        ),
        schema.LOADS: named(sold, owner=owners, bid_price=units.number("price_export").to_numpy()),
        schema.FORECAST: volumes,
    }


def _storage(units: Units, study: Study) -> Frames:
    capacity = units.number("capacity")
    least, most = units.number("min_soc", 0), units.number("max_soc", 1)
    initial = units.number("initial_soc", 0)
    what = "the initial charge is moved to lie between min_soc and max_soc, for"
    warn_of(units.source, what, ~initial.between(least, most))
    inflow = units.number("natural_inflow", 0) / _INFLOW_HOURS
    warn_of(units.source, "natural_inflow is read as MWh in a quarter of an hour, for", inflow != 0)
    return {
        schema.STORAGE: named(
            units.names,
            owner=units.text("unit_operator"),
            charge_mw=units.number("max_power_charge").abs(),
            discharge_mw=units.number("max_power_discharge"),
            energy_mwh=capacity * most,
            min_mwh=capacity * least,
            initial_mwh=capacity * initial.clip(least, most),
            charge_efficiency=units.number("efficiency_charge", 1),
            discharge_efficiency=units.number("efficiency_discharge", 1),
            charge_cost=units.number("additional_cost_charge", 0),
            discharge_cost=units.number("additional_cost_discharge", 0),
        ),
        schema.INFLOW: pd.DataFrame(inflow[inflow != 0].to_dict(), study.times),
    }
