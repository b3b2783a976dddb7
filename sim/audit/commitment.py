"""Committed generators: how long they stay on and off, what that costs, and uplift.

Only yesterday's tables are at hand. From the third day, a spell that began before them is known
only to be at least so long, and is given the benefit of the doubt.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from agents.assets import CommittedGenerator
from sim.audit.day import DAY_AHEAD, TOTAL, Array, Day, field, names, summed
from sim.audit.money import RELATIVE_TOLERANCE, ROUNDING, same_money
from sim.audit.units import usable


def units_are_on_or_off(day: Day) -> None:
    labels = names(day.committed)
    day.equal("commitment", labels, day.on, day.on.round())
    may_run = usable(day, DAY_AHEAD)
    day.within("commitment", labels, day.on, field(day.committed, "must_run") * may_run, may_run)


def minimum_times_are_kept(day: Day) -> None:
    (lasted, needed), may_run = np.zeros((2, *day.on.shape)), usable(day, DAY_AHEAD)
    for column, plant in enumerate(day.committed):
        for period, starts, _, longest in _switches(day, plant, day.on[:, column]):
            least = plant.min_down_h if starts else plant.min_up_h * may_run[period, column]
            least *= not plant.must_run
            lasted[period, column], needed[period, column] = min(longest, least), least
    day.within("time on or off before a switch", names(day.committed), lasted, needed, np.inf)


def costs_follow_switches(day: Day) -> None:
    low, high = np.zeros((2, len(day.times), len(day.units)))
    for plant, column, on in zip(day.committed, day.columns(day.committed), day.on.T, strict=True):
        low[:, column] = high[:, column] = plant.no_load_cost * on * day.hours
        for period, starts, shortest, longest in _switches(day, plant, on):
            low[period, column] += _start_cost(plant, shortest) if starts else plant.stop_cost
            high[period, column] += _start_cost(plant, longest) if starts else plant.stop_cost
    found, tolerance = -day.ledger["commitment_cost"], ROUNDING + RELATIVE_TOLERANCE * np.abs(high)
    day.within("commitment_cost", day.units, found, low, high, tolerance)


def loads_pay_the_uplift(day: Day) -> None:
    paid, charged = day.ledger["uplift"], day.ledger["uplift_charge"]
    most, least = np.zeros((2, len(day.units)))
    if day.committed and day.settings.markets.day_ahead.uplift != "none":
        most[day.columns(day.system.generators)] = np.inf
        least[day.columns(day.system.loads)] = -np.inf
    day.within("uplift", day.units, paid, 0, most, ROUNDING)
    day.within("uplift_charge", day.units, charged, least, 0, ROUNDING)
    same_money(day, "uplift, spread evenly,", day.units, paid, paid[:1])
    same_money(day, "the sum of uplift charges", TOTAL, -summed(charged), summed(paid))


def _switches(
    day: Day, plant: CommittedGenerator, today: Array
) -> Iterator[tuple[int, bool, float, float]]:
    """Each switch's period, whether it is a start, and the least and most hours since the last."""
    before = day.yesterday("commitment", "on", [plant.name])
    yesterday = np.zeros(0) if before is None else before[:, 0]
    history = (np.concatenate([yesterday, today]) > 0.5).tolist()
    was_on, shortest, longest = history[0], 0.0, np.inf
    if plant.initial_mw is not None and day.number == (day.previous is not None):
        was_on, shortest, longest = plant.initial_mw != 0, plant.initial_hours, plant.initial_hours
    for period, on in enumerate(history, -len(yesterday)):
        if on != was_on:
            if period >= 0:
                yield period, on, shortest, longest
            was_on, shortest, longest = on, 0.0, 0.0
        shortest, longest = shortest + day.hours, longest + day.hours


def _start_cost(plant: CommittedGenerator, hours_off: float) -> float:
    if not plant.start_costs:
        return plant.start_cost
    reached = [kind for kind in plant.start_costs if kind.hours_off <= hours_off + 1e-9]
    return (reached[-1] if reached else plant.start_costs[0]).cost
