"""Reserve: enough of it is bought, and what is sold can be delivered."""

from __future__ import annotations

import numpy as np

from sim.audit.day import (
    DAY_AHEAD,
    RESERVE_DOWN,
    RESERVE_MARKETS,
    RESERVE_UP,
    SYSTEM,
    TOLERANCE,
    TOTAL,
    Day,
    field,
    names,
    summed,
)
from sim.audit.units import output_range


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

    scheduled = day.awards[DAY_AHEAD][:, day.assets]
    low, high = output_range(day, DAY_AHEAD)
    for market, room in ((RESERVE_UP, high - scheduled), (RESERVE_DOWN, scheduled - low)):
        sold = day.awards[market][:, day.assets]
        day.within(f"{market} against headroom", day.units, sold, -np.inf, np.maximum(room, 0))
