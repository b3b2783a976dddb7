"""The competitive outcome as one linear programme over the whole run, and systems to try it on.

It is written from the inputs alone, with voltage angles, and shares no code with the auction.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from systems import generator, store, system

from agents.assets import Load, Renewable
from market_clearing.network import SYSTEM, Line

CAP = 3000.0


class _Model:
    def __init__(self):
        self.cost, self.bounds, self.rows = [], [], {"eq": [], "ub": []}

    def add(self, count, low, high, cost=0.0):
        first = len(self.cost)
        self.cost += list(np.broadcast_to(cost, count))
        self.bounds += zip(np.broadcast_to(low, count), np.broadcast_to(high, count), strict=True)
        return np.arange(first, first + count)

    def row(self, kind, terms, limit):
        self.rows[kind].append((terms, limit))
        return len(self.rows[kind]) - 1

    def solve(self):
        arrays = {}
        for kind, rows in self.rows.items():
            if rows:
                entries = [(x, n, at) for n, (terms, _) in enumerate(rows) for at, x in terms]
                values, *places = zip(*entries, strict=True)
                shape = (len(rows), len(self.cost))
                arrays[f"A_{kind}"] = sparse.csr_array((values, tuple(places)), shape=shape)
                arrays[f"b_{kind}"] = [limit for _, limit in rows]
        found = linprog(self.cost, bounds=self.bounds, **arrays)
        assert found.success, found.message
        return found


@dataclass
class Optimum:
    cost: float  # of production, shedding, and penalties for carbon and certificates
    carbon_price: float
    emissions_t: float


def whole_run(grid, *, cap_t=None, penalty=100.0, share=0.0, buy_out=25.0):
    model, hours, count = _Model(), grid.period_hours, len(grid.forecast)
    every = range(count)
    injected, emitted, green = defaultdict(list), [], []

    for plant in grid.generators:
        [block] = plant.blocks
        output = model.add(count, 0, plant.capacity_mw, hours * block.cost)
        injected[plant.bus].append((output, 1))
        emitted += [(at, hours * plant.emissions_t_per_mwh) for at in output]
        for pair in itertools.pairwise(output) if np.isfinite(plant.ramp_mw_per_h) else ():
            for a, b in (pair, pair[::-1]):
                model.row("ub", [(a, 1), (b, -1)], hours * plant.ramp_mw_per_h)
    for plant in grid.renewables:
        output = model.add(count, 0, grid.forecast[plant.name], hours * plant.cost)
        injected[plant.bus].append((output, 1))
        green.append(output)
    for unit in grid.stores:
        inflow = np.zeros(count)
        if grid.inflow is not None and unit.name in grid.inflow:
            inflow = grid.inflow[unit.name].to_numpy()
        charge = model.add(count, 0, unit.charge_mw, hours * unit.charge_cost)
        discharge = model.add(count, 0, unit.discharge_mw, hours * unit.discharge_cost)
        level, spill = model.add(count, unit.min_mwh, unit.energy_mwh), model.add(count, 0, inflow)
        injected[unit.bus] += [(charge, -1), (discharge, 1)]
        kept = (1 - unit.self_discharge_per_h) ** hours
        for t in every:
            terms = [(level[t], 1), (charge[t], -hours * unit.charge_efficiency)]
            terms += [(discharge[t], hours / unit.discharge_efficiency), (spill[t], hours)]
            terms += [(level[t - 1], -kept)] if t else []
            model.row("eq", terms, hours * inflow[t] + (0 if t else kept * unit.initial_mwh))
        final = unit.initial_mwh if unit.final_mwh is None else unit.final_mwh
        model.row("ub", [(level[-1], -1)], -final)

    angle = {bus: model.add(count, -np.inf, np.inf) for bus in grid.network.buses}
    for line in grid.network.lines:
        flow = model.add(count, -line.capacity_mw, line.capacity_mw)
        injected[line.from_bus].append((flow, -1))
        injected[line.to_bus].append((flow, 1))
        for t in every:
            ends = [(angle[line.from_bus][t], -1), (angle[line.to_bus][t], 1)]
            model.row("eq", [(flow[t], line.reactance), *ends], 0)
    for bus in grid.network.buses:
        demand = grid.forecast[[x.name for x in grid.loads if x.bus == bus]].sum(axis=1).to_numpy()
        injected[bus].append((model.add(count, 0, demand, hours * CAP), 1))
        for t in every:
            model.row("eq", [(at[t], sign) for at, sign in injected[bus]], demand[t])

    if share:
        due = share * grid.forecast[[load.name for load in grid.loads]].sum(axis=1).to_numpy()
        missing, bank = model.add(count, 0, due, hours * buy_out), model.add(count, 0, np.inf)
        for t in every:
            terms = [(bank[t], 1), (missing[t], -hours), *((at[t], -hours) for at in green)]
            model.row("ub", terms + ([(bank[t - 1], -1)] if t else []), -hours * due[t])
    if cap_t is not None:
        [excess] = model.add(1, 0, np.inf, penalty)
        capped = model.row("ub", [*emitted, (excess, -1)], cap_t)
    found = model.solve()
    price = 0.0 if cap_t is None else -found.ineqlin.marginals[capped]
    return Optimum(found.fun, price, sum(found.x[at] * rate for at, rate in emitted))


def rolling_cost(run):
    """The same measure, from a run's tables."""
    fines = run.ledger.query("item.str.endswith('_penalty') and owner != 'system_operator'")
    return (
        run.totals.production_cost.sum() + CAP * run.totals.unserved_mwh.sum() - fines.amount.sum()
    )


def random_days(seed, *, days=None, hours=2.0, stores=None, buses=None, ramps=None):
    """Weather that lasts for days, on up to three buses. `stores`: of short, long and dam."""
    random = np.random.default_rng(seed)
    between = random.uniform
    drawn = random.integers(3, 15), int(random.choice([1, 3])), random.random() < 0.5
    days, buses, ramps = (
        a if a is not None else b for a, b in zip((days, buses, ramps), drawn, strict=True)
    )
    kinds = [kind for kind in ("short", "long", "dam") if random.random() < 0.6]
    kinds = kinds if stores is None else stores
    names = [f"b{number}" for number in range(buses)] if buses > 1 else [SYSTEM]
    ring = itertools.pairwise(names + names[:1] * (buses > 2))
    lines = [Line(f"{a}-{b}", a, b, between(0.1, 0.5), between(90, 200)) for a, b in ring]

    def anywhere():
        return str(random.choice(names))

    costs = np.sort(between(10, 110, 9))
    units = [
        generator(
            f"g{number}",
            between(40, 70),
            cost,
            bus=names[number % buses],
            ramp_mw_per_h=between(4, 20) if ramps and number < 4 else np.inf,
            emissions_t_per_mwh=max(1.2 - cost / 90 + between(-0.2, 0.2), 0.05),
        )
        for number, cost in enumerate(costs)
    ]
    units += [generator(f"peaker_{bus}", 500, 150, bus=bus) for bus in names]
    units += [
        Renewable(
            name="wind", owner="wind", capacity_mw=200, bus=anywhere(), cost=random.choice([0, 30])
        ),
        Load(name="town", owner="town", bus=anywhere()),
    ]
    time = np.arange(0, 24 * days, hours)

    def weather(low, high):
        return np.interp(time, np.linspace(0, 24 * days, days + 1), between(low, high, days + 1))

    forecast = {
        "town": weather(220, 360) - 70 * np.cos(time * np.pi / 12) + between(-15, 15, time.size),
        "wind": (weather(-40, 200) + between(-20, 20, time.size)).clip(0, 200),
    }
    losses = {"charge_efficiency": between(0.8, 1), "discharge_efficiency": between(0.85, 1)}
    candidates = {
        "short": store("short", 30, between(60, 240), bus=anywhere(), initial_mwh=30, **losses),
        "long": store(
            "long",
            30,
            3000,
            bus=anywhere(),
            initial_mwh=between(0, 1500),
            self_discharge_per_h=1e-4,
            **losses,
        ),
        "dam": replace(
            store("dam", 60, between(1200, 6000), bus=anywhere(), initial_mwh=800, min_mwh=200),
            charge_mw=0,
            final_mwh=between(300, 900),
        ),
    }
    inflow = {"inflow": {"dam": weather(5, 45)}} if "dam" in kinds else {}
    units += [candidates[kind] for kind in kinds]
    return system(units, forecast, lines=lines, hours=hours, start="2030-01-01", **inflow)
