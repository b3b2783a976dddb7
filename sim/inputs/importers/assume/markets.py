"""The markets of an ASSUME study case: one for energy, and those for reserve."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sim.errors import InputError
from sim.inputs.importers.frames import all_of
from sim.inputs.problems import warn
from sim.settings import Settings

_RESERVE = {"capacity_pos": "up_mw", "capacity_neg": "down_mw"}
_LIMITS = {"maximum_bid_price": "price_cap", "minimum_bid_price": "price_floor"}


@dataclass(frozen=True)
class Markets:
    energy: str
    reserve: dict[str, str]  # each market's column in our table of reserve


def read_markets(config: dict[str, Any], step: pd.Timedelta, settings: Settings) -> Markets:
    products = {name: market.get("product_type", "energy") for name, market in config.items()}
    for_energy = [name for name, product in products.items() if product == "energy"]
    if not for_energy:
        raise InputError("config.yaml: no market has the product_type energy. Add one.")
    markets = Markets(
        "EOM" if "EOM" in for_energy else for_energy[0],
        {name: _RESERVE[product] for name, product in products.items() if product in _RESERVE},
    )
    unused = []
    for name, market in config.items():
        if name == markets.energy:
            keys = _unused_energy_keys(market, step, settings)
        elif name in markets.reserve:
            keys = [key for key in market if key != "product_type"]
        else:
            unused.append(f"the market {name}")
            continue
        unused += [f"{all_of(keys)} of {name}"] if keys else []
    if unused:
        warn("config.yaml", f"not represented are {'; '.join(unused)}.")
    return markets


def _unused_energy_keys(
    market: dict[str, Any], step: pd.Timedelta, settings: Settings
) -> list[str]:
    used = {"product_type", "products", *_LIMITS}
    if market.get("market_mechanism") == "pay_as_clear":
        used.add("market_mechanism")
    for theirs, ours in _LIMITS.items():
        limit = market.get(theirs)
        if isinstance(limit, int | float) and limit != getattr(settings.markets, ours):
            warn("config.yaml", f"{theirs} is not used. Set markets.{ours}={limit:g} to match it.")
    products = market.get("products") or []
    period = settings.period_minutes or min(step / pd.Timedelta(minutes=1), 60)
    for duration in sorted({str(each["duration"]) for each in products if "duration" in each}):
        minutes = pd.to_timedelta([duration], errors="coerce")[0] / pd.Timedelta(minutes=1)
        if minutes != period:
            remedy = f" Set period_minutes={minutes:g}." if minutes in (15, 30, 60) else ""
            what = f"products of {duration} are not represented: a period is {period:g} minutes."
            warn("config.yaml", what + remedy)
    of_products = sorted(
        {f"products.{key}" for each in products for key in each if key != "duration"}
    )
    return [key for key in market if key not in used] + of_products
