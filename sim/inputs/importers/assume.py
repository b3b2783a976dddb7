"""Reads the first study case of an ASSUME scenario folder, as one energy market."""

from pathlib import Path
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.assume_study import TEXT, Study
from sim.inputs.importers.frames import (
    AS_RENEWABLES,
    Frames,
    column,
    named,
    warn_of,
)
from sim.inputs.problems import some_of, warn
from sim.settings import Settings

_READ = {"powerplant_units", "demand_units", "storage_units", "exchange_units"}
_READ |= {"demand_df", "availability_df", "fuel_prices_df", "exchanges_df"}
_PLANT = {*TEXT, "max_power", "min_power", "efficiency", "emission_factor", "additional_cost"}
_STORE = {*TEXT, "max_power_charge", "max_power_discharge", "capacity", "initial_soc"}
_STORE |= {
    f"{of}_{way}" for of in ("efficiency", "additional_cost") for way in ("charge", "discharge")
}


def is_assume_folder(path: Path) -> bool:
    return (path / "config.yaml").is_file() and (path / "powerplant_units.csv").is_file()


def read_assume(path: Path, settings: Settings) -> Frames:
    study = Study(path, settings.reading)
    _warn_of_markets(study.config, settings)
    read = {file.name for name in _READ if (file := study.file(name))}
    spare = [
        file for file in path.glob("*.csv") if file.name not in read and file.stem not in _READ
    ]
    if spare:
        warn(path.name, f"not represented are {some_of(sorted(file.name for file in spare))}.")

    plants = study.units("powerplant_units", _PLANT)
    size, costs = plants["max_power"].astype(float), _costs(plants, study)
    available = study.series("availability_df", list(plants.index))
    varies = plants.index.isin(available.columns)
    supply = named(
        plants.index, owner=plants["unit_operator"], capacity_mw=size, cost=costs.iloc[0]
    )
    generators = supply.assign(
        min_mw=column(plants, "min_power", 0),
        emissions_t_per_mwh=column(plants, "emission_factor", 0) / column(plants, "efficiency", 1),
    )
    warn_of(path.name, AS_RENEWABLES, generators["emissions_t_per_mwh"].ne(0) & varies)
    what = "min_power is not represented beside a series of availability"
    warn_of(path.name, what, generators["min_mw"].gt(0) & varies)
    what = "availability is a share from 0 to 1, but not for"
    if outside := list(available.columns[((available < 0) | (available > 1)).any()]):
        raise InputError(f"availability_df: {what} {some_of(outside)}. For 90%, write 0.9.")
    renewables = [supply[varies].assign(technology="other")]
    demand = study.units("demand_units", {*TEXT, "max_power", "min_power", "price"})
    loads = [named(demand.index, owner=demand["unit_operator"], bid_price=demand.get("price"))]
    forecast = [
        study.series("demand_df", list(demand.index), required=True).abs(),
        available[plants.index[varies]] * size[varies],
    ]
    exchanges = study.units("exchange_units", {*TEXT, "price_import", "price_export"})
    if len(exchanges):
        bought, sold = (
            exchanges.rename(index=f"{{}}_{way}".format) for way in ("import", "export")
        )
        volumes = study.series("exchanges_df", [*bought.index, *sold.index], required=True).abs()
        forecast.append(volumes)
        renewables.append(
            named(
                bought.index,
                owner=bought["unit_operator"],
                capacity_mw=volumes[bought.index].max(),
                cost=bought["price_import"],
                technology="other",
            )
        )
        loads.append(named(sold.index, owner=sold["unit_operator"], bid_price=sold["price_export"]))
    moving = costs.loc[:, costs.nunique(dropna=False) > 1]
    all_loads = pd.concat(loads)
    return {
        schema.GENERATORS: generators[~varies],
        schema.RENEWABLES: pd.concat(renewables),
        schema.STORAGE: _storage(study.units("storage_units", _STORE)),
        schema.LOADS: all_loads.astype({"bid_price": float}),
        schema.FORECAST: pd.concat(forecast, axis="columns", sort=True).reset_index(names="time"),
        schema.COSTS: moving if moving.empty else moving.reset_index(names="time"),
    }


def _costs(plants: pd.DataFrame, study: Study) -> pd.DataFrame:
    fuels = plants.reindex(columns=["fuel_type"])["fuel_type"]
    prices = study.series("fuel_prices_df", {"co2", *fuels.dropna()}, spare=True)
    warn_of("fuel_prices_df", "no price is given, so fuel is free for", ~fuels.isin(prices.columns))
    efficiency, emitted = column(plants, "efficiency", 1), column(plants, "emission_factor", 0)
    if wrong := list(plants.index[(efficiency <= 0) | (efficiency > 1)]):
        raise InputError(
            f"powerplant_units, column efficiency: out of range for {some_of(wrong)}. Give a value "
            "above 0 and at most 1."
        )
    if "co2" not in prices:
        warn_of("fuel_prices_df", "no price is given for co2, so it is free for", emitted != 0)
    extra = column(plants, "additional_cost", 0)
    costs = {
        name: (prices.get(fuels[name], 0) + prices.get("co2", 0) * emitted[name]) / efficiency[name]
        + extra[name]
        for name in plants.index
    }
    return pd.DataFrame(costs, prices.index)


def _storage(units: pd.DataFrame) -> pd.DataFrame:
    if not len(units):
        return pd.DataFrame()
    return named(
        units.index,
        owner=units["unit_operator"],
        charge_mw=units["max_power_charge"].abs(),
        discharge_mw=units["max_power_discharge"],
        energy_mwh=units["capacity"],
        initial_mwh=units["capacity"] * column(units, "initial_soc", 0),
        charge_efficiency=column(units, "efficiency_charge", 1),
        discharge_efficiency=column(units, "efficiency_discharge", 1),
        charge_cost=column(units, "additional_cost_charge", 0),
        discharge_cost=column(units, "additional_cost_discharge", 0),
    )


def _warn_of_markets(config: dict[str, Any], settings: Settings) -> None:
    (name, market), *others = config["markets_config"].items()
    unused = [f"the market {other}" for other, _ in others]
    unused += ["learning"] if config.get("learning_config") else []
    if market.get("market_mechanism", "pay_as_clear") != "pay_as_clear":
        unused.append(f"the market_mechanism of {name}")
    if unused:
        warn("config.yaml", f"not represented are {some_of(unused)}.")
    for theirs, ours in (("maximum_bid_price", "price_cap"), ("minimum_bid_price", "price_floor")):
        limit = market.get(theirs)
        if isinstance(limit, int | float) and limit != getattr(settings.markets, ours):
            warn("config.yaml", f"{theirs} is not used. Set markets.{ours}={limit:g} to match it.")
