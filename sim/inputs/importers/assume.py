"""Reads the first study case of an ASSUME scenario folder, as one energy market."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from sim.config.plain_yaml import MOST_BYTES, check_expansion
from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.frames import Frames, column, named, read_named_rows, warn_of
from sim.inputs.limits import PERIODS, refuse_above
from sim.inputs.problems import some_of, warn
from sim.settings import Settings

_TEXT = ("unit_operator", "fuel_type", "technology")
_READ = {"powerplant_units", "demand_units", "storage_units", "exchange_units"}
_READ |= {"demand_df", "availability_df", "fuel_prices_df", "exchanges_df"}
_PLANT = {*_TEXT, "max_power", "min_power", "efficiency", "emission_factor", "additional_cost"}
_STORE = {*_TEXT, "max_power_charge", "max_power_discharge", "capacity", "initial_soc"}
_STORE |= {
    f"{of}_{way}" for of in ("efficiency", "additional_cost") for way in ("charge", "discharge")
}


def is_assume_folder(path: Path) -> bool:
    return (path / "config.yaml").is_file() and (path / "powerplant_units.csv").is_file()


class _Study:
    """A study case, whose keys may rename a file or (with null) switch it off."""

    def __init__(self, folder: Path) -> None:
        file = folder / "config.yaml"
        refuse_above(MOST_BYTES, file.stat().st_size, file.name, "bytes", "Shorten it.")
        text = file.read_text(encoding="utf-8-sig")
        check_expansion(text, file.name)
        (name, self.config), *others = yaml.safe_load(text).items()
        if others:
            rest = some_of([str(other) for other, _ in others])
            advice = f"To read another ({rest}), put it first."
            warn("config.yaml", f"the study case {name} is read. {advice}")
        self.folder = folder
        self.step = pd.Timedelta(self._text("time_step"))
        start, end = (pd.Timestamp(self._text(key)) for key in ("start_date", "end_date"))
        if not 0 < (end - start) / self.step <= PERIODS:
            raise ValueError(f"its dates must span 1 to {PERIODS:,} time steps")
        self.times = pd.date_range(start, end, freq=self.step, inclusive="left")

    def _text(self, key: str) -> str:
        if isinstance(self.config[key], list | dict):
            raise ValueError(f"{key} must be a single value")
        return str(self.config[key])

    def file(self, name: str) -> Path | None:
        chosen = self.config.get(name, f"{name}.csv")
        if chosen is None or (name not in self.config and not (self.folder / chosen).is_file()):
            return None
        if Path(chosen).is_absolute() or ".." in Path(chosen).parts:
            raise InputError(f"config.yaml: {name} lies outside the folder. Move the file into it.")
        return self.folder / str(chosen)

    def units(self, name: str, known: set[str]) -> pd.DataFrame:
        if not (file := self.file(name)):
            return pd.DataFrame(columns=list(_TEXT))
        units = read_named_rows(file, _TEXT)
        bidding = [header for header in units if str(header).startswith("bidding_")]
        if unused := sorted(set(units.columns) - known - set(bidding)):
            warn(file.name, f"not represented are the columns {some_of(unused, len(unused))}.")
        naive = units[bidding].fillna("naive").map(lambda strategy: "naive" in str(strategy))
        what = "bidding strategies are not represented, so these bid their costs"
        warn_of(file.name, what, ~naive.all(axis="columns"))
        return units

    def series(self, name: str) -> pd.DataFrame:
        if not (file := self.file(name)):
            return pd.DataFrame(index=self.times)
        values = read_named_rows(file).astype(float)
        if len(values) == 1:
            return pd.DataFrame(values.iloc[0].to_dict(), self.times)
        values = values.set_axis(pd.to_datetime(values.index)).sort_index()
        if values.index[1] - values.index[0] > self.step:
            return values.reindex(self.times, method="ffill")
        return values.resample(self.step, origin=self.times[0]).mean().reindex(self.times)


def read_assume(path: Path, settings: Settings) -> Frames:
    study = _Study(path)
    _warn_of_markets(study.config, settings)
    read = {file.name for name in _READ if (file := study.file(name))}
    spare = [
        file for file in path.glob("*.csv") if file.name not in read and file.stem not in _READ
    ]
    if spare:
        warn(path.name, f"not represented are {some_of(sorted(file.name for file in spare))}.")

    plants = study.units("powerplant_units", _PLANT)
    size, costs = plants["max_power"].astype(float), _costs(plants, study.series("fuel_prices_df"))
    available = study.series("availability_df")
    varies = plants.index.isin(available.columns)
    supply = named(
        plants.index, owner=plants["unit_operator"], capacity_mw=size, cost=costs.iloc[0]
    )
    generators = supply.assign(
        min_mw=column(plants, "min_power", 0),
        emissions_t_per_mwh=column(plants, "emission_factor", 0) / column(plants, "efficiency", 1),
    )
    renewables = [supply[varies].assign(technology="other")]
    demand = study.units("demand_units", {*_TEXT, "max_power", "min_power", "price"})
    loads = [named(demand.index, owner=demand["unit_operator"], bid_price=demand.get("price"))]
    forecast = [
        study.series("demand_df")[demand.index].abs(),
        available[plants.index[varies]] * size[varies],
    ]
    exchanges = study.units("exchange_units", {*_TEXT, "price_import", "price_export"})
    if len(exchanges):
        bought, sold = (
            exchanges.rename(index=f"{{}}_{way}".format) for way in ("import", "export")
        )
        volumes = study.series("exchanges_df")[[*bought.index, *sold.index]].abs()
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


def _costs(plants: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    fuels = plants.reindex(columns=["fuel_type"])["fuel_type"]
    warn_of("fuel_prices_df", "no price is given, so fuel is free for", ~fuels.isin(prices.columns))
    efficiency, emitted = column(plants, "efficiency", 1), column(plants, "emission_factor", 0)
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
