"""The pivotal test on the day's grid, for the monitor and as a remedy."""

from __future__ import annotations

from typing import Any

import numpy as np

from agents.policies.mitigation import Mitigation
from agents.policies.pivotal import PivotalTest
from market_clearing.arrays import Mask
from market_clearing.book import OrderBook, Outcome
from market_clearing.offers import DAY_AHEAD
from sim.engine.day import Day
from sim.engine.world import World
from sim.stored.columns import instants


def _test(world: World, day: Day, true: OrderBook, sold: Outcome | None) -> PivotalTest:
    system = world.system
    return PivotalTest(system.network, day.forecast.availability, system.units, true, sold)


def mitigation_of(
    world: World, day: Day, true: OrderBook, sold: Outcome | None
) -> Mitigation | None:
    """For an auction on the real grid. In redispatch, `sold` is the schedule that it changes."""
    remedies = world.settings.markets.remedies
    if not (remedies.three_pivotal and world.system.network.lines) or true.rules.zones:
        return None
    units = {
        owner.name: [unit.name for unit in owner.units if unit.product.market == DAY_AHEAD]
        for owner in world.price_makers
    }
    return Mitigation(_test(world, day, true, sold), true, units, remedies.cost_margin)


def mitigation_rows(day: Day, held: dict[str, Mask]) -> list[dict[str, Any]]:
    times = instants(day.times)
    return [
        {"time": times[period], "owner": owner}
        for owner, when in held.items()
        for period in np.flatnonzero(when[: len(times)])
    ]


def local_power_rows(world: World, day: Day, true: OrderBook) -> list[dict[str, Any]]:
    """Of the schedule that the grid carries."""
    if not world.system.network.lines:
        return []
    test, times = _test(world, day, true, day.redispatch and day.day_ahead), instants(day.times)
    findings = test.findings(day.schedule, len(times), world.settings.strategic)
    return [each._asdict() | {"time": times[each.period]} for each in sorted(findings)]
