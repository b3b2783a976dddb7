"""Reserve: enough of it is bought, and what is sold can be delivered."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sim.audit.costs import marginal_cost
from sim.audit.day import (
    RESERVE_DOWN,
    RESERVE_MARKETS,
    RESERVE_UP,
    SYSTEM,
    TOLERANCE,
    TOTAL,
    Array,
    Day,
    field,
    names,
    summed,
)
from sim.audit.stages import Stage
from sim.audit.units import load_bids, output_range

_HAIR = 100 * TOLERANCE


def requirement_is_met(day: Day) -> None:
    system, markets = day.system, day.settings.markets
    load = summed(day.series(system.forecast, names(system.loads)))
    renewable = summed(day.series(system.forecast, names(system.renewables)))
    shares = markets.reserve.load_share * load + markets.reserve.renewable_share * renewable
    for market, column in ((RESERVE_UP, "up_mw"), (RESERVE_DOWN, "down_mw")):
        required = shares
        if markets.reserve.series and system.reserve is not None:
            required = shares + day.series(system.reserve, [column])
        scarce = day.prices[market][:, [day.places.index(SYSTEM)]] >= markets.price_cap - TOLERANCE
        bought = summed(day.awards[market][:, day.assets])
        day.within(f"{market} bought", TOTAL, bought, np.where(scarce, 0, required), np.inf)


def awards_can_be_delivered(day: Day) -> None:
    system = day.system
    plants = (*system.generators, *system.stores)
    limit = np.zeros_like(day.output)
    limit[:, day.columns(plants)] = field(plants, "reserve_mw")
    demand = np.maximum(day.series(system.forecast, names(system.loads)), 0)
    limit[:, day.columns(system.loads)] = field(system.loads, "reserve_share") * demand
    for market in RESERVE_MARKETS:
        day.within(f"{market} award", day.units, day.awards[market][:, day.assets], 0, limit)

    for stage in day.stages:
        if stage.real_time:  # which is what reserve is for
            continue
        scheduled, (low, high) = stage.position[:, day.assets], output_range(day, stage)
        for market, room in ((RESERVE_UP, high - scheduled), (RESERVE_DOWN, scheduled - low)):
            sold, room = day.awards[market][:, day.assets], np.maximum(room, 0)
            what = f"{market} against headroom"
            if stage is not day.ahead and (sold > room + TOLERANCE).any():
                what = f"{market} after {stage.market} against headroom"
                room = np.where(_may_release(day, stage, market), np.inf, room)
            day.within(what, day.units, sold, -np.inf, room)


def _may_release(day: Day, stage: Stage, market: str) -> NDArray[np.bool_]:
    """By unit: whether its price is half the cap above its cost, or half the floor below."""
    markets = day.settings.markets
    price, (low, high) = stage.prices[:, day.unit_place[day.assets]], _energy_cost(day, stage)
    if market == RESERVE_UP:
        extreme = price >= np.minimum(low + markets.price_cap / 2, markets.price_cap) - _HAIR
    else:
        extreme = price <= np.maximum(high + markets.price_floor / 2, markets.price_floor) + _HAIR
    return np.asarray(extreme)


def _energy_cost(day: Day, stage: Stage) -> tuple[Array, Array]:
    """By unit: the least and most that its last MWh may be worth to it."""
    system, (low, high) = day.system, np.zeros((2, *day.output.shape))
    plants = day.columns(system.generators)
    output = stage.position[:, plants]
    low[:, plants] = marginal_cost(day, output - _HAIR)[0]
    high[:, plants] = marginal_cost(day, output + _HAIR)[1]
    high[:, day.columns(system.loads)] = load_bids(day)
    return low, high
