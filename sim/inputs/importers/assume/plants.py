"""Turns ASSUME's power plants into our generators and renewables."""

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.assume.study import Study
from sim.inputs.importers.assume.units import Units
from sim.inputs.importers.frames import Frames, named, warn_of, weather_technology
from sim.inputs.problems import some_of

_CO2 = "co2"
_STARTS = ("hot", "warm", "cold")


def read_plants(units: Units, study: Study) -> Frames:
    size, fuels = units.number("max_power"), units.text("fuel_type")
    prices = study.series("fuel_prices_df", {_CO2, *fuels} - {""})
    efficiency, emissions = _efficiency(units), units.number("emission_factor", 0)
    plants = named(
        units.names,
        owner=units.text("unit_operator"),
        capacity_mw=size,
        emissions_t_per_mwh=emissions / efficiency,
        min_mw=units.number("min_power", 0),
        **_flexibility(units, study.step_hours),
    )
    is_priced = fuels.isin(prices.columns)
    available = _availability(units, study)
    limits = plants.drop(columns=["name", "owner", "capacity_mw"]).fillna(0)
    is_renewable = ~is_priced & (limits == 0).all(axis="columns") & units.names.isin(available)
    warn_of("fuel_prices_df", "no price is given, so fuel is free for", ~is_priced & ~is_renewable)
    if _CO2 not in prices:
        warn_of("fuel_prices_df", "no price is given for co2, so it is free for", emissions != 0)

    # The price of CO2 stays a cost of the plants, so that markets.carbon can come on top.
    carbon = prices.reindex(columns=[_CO2], fill_value=0.0).to_numpy() * emissions.to_numpy()
    besides_fuel = pd.DataFrame(carbon, prices.index, units.names) / efficiency
    besides_fuel += units.number("additional_cost", 0)
    burns = (fuels != "") & ~is_renewable
    fuel_prices = prices.reindex(columns=fuels[burns].unique(), fill_value=0.0)
    # The series overrides this. An edit of `cost` sets the whole cost in the first period.
    first_fuel_cost = fuels.map(fuel_prices.iloc[0]).astype(float).fillna(0) / efficiency
    plants["cost"] = besides_fuel.iloc[0] + first_fuel_cost
    plants = plants.assign(fuel=fuels.where(burns, ""), efficiency=efficiency.where(burns))

    technology = units.text("technology")
    what = "a generator keeps its fuel_type, but not its technology"
    warn_of(units.source, what, (technology != "") & ~is_renewable)
    plant_columns = plants[["name", "owner", "capacity_mw", "cost"]]
    renewables = plant_columns.assign(technology=technology.map(weather_technology))[is_renewable]
    starts = _start_costs(units, study.step_hours)
    return {
        schema.GENERATORS: plants[~is_renewable],
        schema.START_COSTS: starts[starts["generator"].isin(units.names[~is_renewable])],
        schema.RENEWABLES: renewables,
        schema.FORECAST: available[renewables.index] * size[is_renewable],
        schema.AVAILABILITY: available.drop(columns=renewables.index),
        schema.FUEL_PRICES: fuel_prices,
        schema.COSTS: besides_fuel.loc[:, burns | (besides_fuel.nunique() > 1)],
    }


def _efficiency(units: Units) -> "pd.Series[float]":
    efficiency = units.number("efficiency", 1)
    if wrong := list(units.names[(efficiency <= 0) | (efficiency > 1)]):
        raise InputError(
            f"powerplant_units, column efficiency: out of range for {some_of(wrong)}. Give a value "
            "above 0 and at most 1."
        )
    return efficiency


def _availability(units: Units, study: Study) -> pd.DataFrame:
    available = study.series("availability_df", list(units.names))
    what = "availability is a share from 0 to 1, but not for"
    if outside := list(available.columns[((available < 0) | (available > 1)).any()]):
        raise InputError(f"availability_df: {what} {some_of(outside)}. For 90%, write 0.9.")
    return available


def _flexibility(units: Units, step_hours: float) -> dict[str, "pd.Series[float]"]:
    """ASSUME counts ramps and minimum times by the time step, and a ramp of 0 is no limit."""
    up, down = (
        units.number(name, 0).replace(0, np.inf) / step_hours for name in ("ramp_up", "ramp_down")
    )
    on, off = (units.number(name, 0) for name in ("min_operating_time", "min_down_time"))
    return {
        "ramp_mw_per_h": up.replace(np.inf, np.nan),
        "ramp_down_mw_per_h": down.where(down != up),
        "min_up_h": on.where(on > 1) * step_hours,
        "min_down_h": off.where(off > 1) * step_hours,
    }


def _start_costs(units: Units, step_hours: float) -> pd.DataFrame:
    """Costs are per MW. A start is hot, or warm, up to and including its downtime."""
    hot_h, warm_h = (units.number(f"downtime_{kind}_start", 0) for kind in _STARTS[:2])
    per_mw = pd.DataFrame({kind: units.number(f"{kind}_start_cost", 0) for kind in _STARTS})
    ends = pd.DataFrame({"hot": hot_h, "warm": warm_h.clip(lower=hot_h), "cold": np.inf})
    ends = (np.floor(ends / step_hours) + 1) * step_hours
    begins = ends.shift(axis="columns", fill_value=step_hours)
    applies = ends > begins
    is_lost = (~applies & (per_mw != 0) & per_mw.ne(per_mw["cold"], axis="index")).any(axis=1)
    what = "without downtime_hot_start or downtime_warm_start, hot_start_cost or warm_start_cost"
    warn_of(units.source, f"{what} never applies to", is_lost)
    costs = per_mw.where(applies).mul(units.number("max_power"), axis="index")
    rising = costs.iloc[:, ::-1].cummin(axis="columns")[list(_STARTS)]
    warn_of(
        units.source,
        "no start costs more than a colder one here, for",
        (rising < costs).any(axis=1),
    )
    starts = pd.concat(
        pd.DataFrame({"generator": units.names, "hours_off": begins[kind], "cost": rising[kind]})
        for kind in _STARTS
    )
    is_costly = starts["generator"].isin(units.names[(rising > 0).any(axis="columns")])
    return starts[is_costly & starts["cost"].notna()]
