"""What each unit did, against its awards and its physical limits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from agents.assets import PumpedHydro
from sim.audit.day import BALANCING, DAY_AHEAD, TOLERANCE, TOTAL, Array, Day, field, names, summed


def dispatch_follows_awards(day: Day) -> None:
    awarded = day.awards[DAY_AHEAD] + day.awards[BALANCING]
    day.equal("dispatch", day.units, day.output, awarded[:, day.assets])


def output_is_within_limits(day: Day) -> None:
    scheduled = day.awards[DAY_AHEAD][:, day.assets]
    day.within("day_ahead award", day.units, scheduled, *output_range(day, day.system.forecast))
    day.within("output", day.units, day.output, *output_range(day, day.actual))

    final = day.awards[DAY_AHEAD] + day.awards[BALANCING]
    day.within("shortage", day.units[day.shortage], final[:, day.shortage], 0, np.inf)
    day.within("surplus", day.units[day.surplus], final[:, day.surplus], -np.inf, 0)


def output_range(day: Day, weather: pd.DataFrame) -> tuple[Array, Array]:
    """Every unit's least and greatest output."""
    system = day.system
    low, high = np.zeros_like(day.output), np.zeros_like(day.output)
    high[:, day.columns(system.generators)] = field(system.generators, "capacity_mw")
    low[:, day.columns(system.generators)] = field(system.generators, "must_run_mw")
    low[:, day.columns(day.committed)] = field(day.committed, "min_mw") * day.on
    high[:, day.columns(day.committed)] *= day.on
    high[:, day.columns(system.renewables)] = np.minimum(
        day.series(weather, names(system.renewables)), field(system.renewables, "capacity_mw")
    )
    low[:, day.columns(system.stores)] = -field(system.stores, "charge_mw")
    high[:, day.columns(system.stores)] = field(system.stores, "discharge_mw")
    demand = day.series(weather, names(system.loads))
    low[:, day.columns(system.loads)] = np.minimum(-demand, 0)
    high[:, day.columns(system.loads)] = np.maximum(-demand, 0)
    return low, high


def ramps_are_within_limits(day: Day) -> None:
    generators = day.system.generators
    output = day.output[:, day.columns(generators)]
    before = day.at_midnight("dispatch", "output_mw", names(generators))
    if before is None:
        initial = field(generators, "initial_mw")
        before = np.where(np.isnan(initial), output[0], initial)
    limit = np.tile(field(generators, "ramp_mw_per_h") * day.hours, (len(output), 1))
    if plants := day.committed:
        own = pd.Index(names(generators)).get_indexer(pd.Index(names(plants)))
        was_on = day.at_midnight("commitment", "on", names(plants))
        if was_on is None:
            initial = field(plants, "initial_mw")
            was_on = np.where(np.isnan(initial), day.on[0], initial > 0)
        least, edge = field(plants, "min_mw"), field(plants, "start_mw")
        before = before.copy()
        before[own] = np.maximum(before[own], least * was_on)  # an input may begin below it
        edge = np.maximum(least, np.where(np.isnan(edge), limit[:, own], edge))
        switches = np.diff(day.on, axis=0, prepend=[was_on]) != 0
        limit[:, own] = np.where(switches, edge, limit[:, own])
    day.within("ramp", names(generators), np.diff(output, axis=0, prepend=[before]), -limit, limit)


def stored_energy_balances(day: Day) -> None:
    """Net output must explain the losses, so a store cannot have charged and discharged at once."""
    stores = day.system.stores
    energy = day.grid("storage", "unit", names(stores), "energy_mwh")
    output, losses = day.output[:, day.columns(stores)], field(stores, "self_discharge_per_h")
    # Only self-discharge can take a store below its minimum.
    least = field(stores, "min_mwh") * ((losses == 0) | (output > TOLERANCE))
    day.within("state of charge", names(stores), energy, least, field(stores, "energy_mwh"))
    inflow, spilled = (
        np.zeros_like(energy),
        day.grid("storage", "unit", names(stores), "spilled_mwh"),
    )
    if day.system.inflow is not None:
        inflow = np.nan_to_num(day.series(day.system.inflow, names(stores))) * day.hours
    day.within("spill", names(stores), spilled, 0, inflow)

    before = day.at_midnight("storage", "energy_mwh", names(stores))
    initial = field(stores, "initial_mwh")  # also of a store that has just been built
    before = initial if before is None else np.where(np.isnan(before), initial, before)
    kept = np.vstack([before, energy[:-1]]) * (1 - losses) ** day.hours
    charged = np.maximum(-output, 0) * field(stores, "charge_efficiency") * day.hours
    drawn = np.maximum(output, 0) / field(stores, "discharge_efficiency") * day.hours
    day.equal("stored energy", names(stores), energy, kept + charged - drawn + inflow - spilled)


def pumped_hydro_rests_between_modes(day: Day) -> None:
    plants = [store for store in day.system.stores if isinstance(store, PumpedHydro)]
    if not plants:
        return
    rest, output = round(1 / day.hours), day.output[:, day.columns(plants)]
    history = [np.zeros((rest, len(plants)))]
    if (yesterday := day.yesterday("dispatch", "output_mw", names(plants))) is not None:
        history.append(yesterday)
    whole = np.vstack([*history, output])
    recent = np.array([whole[-len(output) - back : -back] for back in range(1, rest + 1)])
    low = np.where(recent.max(axis=0) > TOLERANCE, 0, -np.inf)
    high = np.where(recent.min(axis=0) < -TOLERANCE, 0, np.inf)
    day.within("output within an hour of the other mode", names(plants), output, low, high)


def physical_totals_add_up(day: Day) -> None:
    system = day.system
    loads, renewables = day.columns(system.loads), day.columns(system.renewables)
    low, high = output_range(day, day.actual)
    curtailed = np.zeros_like(day.output)
    # A negative load is an injection, of which nothing goes unserved.
    curtailed[:, loads] = (day.output - low - high)[:, loads]
    curtailed[:, renewables] = (high - day.output)[:, renewables]
    day.equal("curtailment", day.units, day.curtailed, curtailed)

    firm = ~(field(system.loads, "bid_price") < day.settings.markets.price_cap)
    shortage = (day.awards[DAY_AHEAD] + day.awards[BALANCING])[:, day.shortage]
    emitted = day.output[:, day.columns(system.generators)] * field(
        system.generators, "emissions_t_per_mwh"
    )
    hourly = {
        "served_mwh": -summed(day.output[:, loads]) - summed(shortage),
        "unserved_mwh": summed(curtailed[:, loads[firm]]) + summed(shortage),
        "spilled_mwh": summed(curtailed[:, renewables]),
        "emissions_t": summed(emitted),
    }
    for column, rate in hourly.items():
        day.equal(column, TOTAL, day.total(column), rate * day.hours, 10 * TOLERANCE)
