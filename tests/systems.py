"""Small synthetic systems, built by hand or from a seed, and a quick way to simulate them."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

import sim
from agents.assets import CostBlock, GasLoad, GasSupplier, Generator, Load, Renewable, Store
from market_clearing.network import SYSTEM, Line, Network
from sim.audit import audit_day
from sim.model import MarketModel
from sim.settings import Settings
from sim.system import Scenario, System

CASES = Path(__file__).parent / "cases"


def generator(name, capacity_mw, cost, **more):
    blocks = (CostBlock(capacity_mw, cost),)
    return Generator(name=name, capacity_mw=capacity_mw, blocks=blocks, **{"owner": name, **more})


def store(name="store", mw=10.0, mwh=20.0, **more):
    return Store(
        name=name, charge_mw=mw, discharge_mw=mw, energy_mwh=mwh, **{"owner": name, **more}
    )


def system(units, forecast, *, lines=(), hours=1.0, start=None, actual=None, scenarios=(), **more):
    """A series without a unit is a load. A short series ends at midnight, so it is one day."""
    periods = len(next(iter(forecast.values())))
    step = pd.Timedelta(hours=hours)
    start = start or pd.Timestamp("2030-01-02") - min(periods * step, pd.Timedelta(days=1))
    index = pd.date_range(start, periods=periods, freq=step, name="time")
    named = {unit.name for unit in units}
    units = [*units, *(Load(name=name, owner=name) for name in forecast if name not in named)]
    units.sort(key=lambda unit: unit.name)

    def frame(columns):
        return pd.DataFrame({**forecast, **columns}, index, dtype=float)

    def of(kind):
        return tuple(unit for unit in units if isinstance(unit, kind))

    buses = {unit.bus for unit in units} | {b for x in lines for b in (x.from_bus, x.to_bus)}
    return System(
        network=Network(tuple(sorted(buses)), tuple(lines)),
        generators=of(Generator),
        renewables=of(Renewable),
        stores=of(Store),
        loads=of(Load),
        gas_suppliers=of(GasSupplier),
        gas_loads=of(GasLoad),
        period_hours=hours,
        forecast=frame({}),
        actual=None if actual is None else frame(actual),
        scenarios=tuple(
            Scenario(str(number), pd.Series(probability, index), frame(columns))
            for number, (probability, columns) in enumerate(scenarios)
        ),
        **{name: pd.DataFrame(columns, index, dtype=float) for name, columns in more.items()},
    )


def random_system(seed, *, buses=3, periods=4, ramps=False, reserve=False, errors=None, hours=1.0):
    """A ring with a store (`store`), a wind farm (`wind`) and plants `g0`, `g1`, ..."""
    random = np.random.default_rng(seed)

    def between(low, high, size=None):
        return np.round(random.uniform(low, high, size), 1)

    names = [f"b{number}" for number in range(buses)] if buses > 1 else [SYSTEM]
    ring = list(itertools.pairwise(names + names[:1] * (buses > 2)))
    lines = [Line(f"{a}-{b}", a, b, between(0.1, 0.5), between(20, 70)) for a, b in ring]

    def anywhere():
        return str(random.choice(names))

    units = [
        generator(
            f"g{number}",
            between(30, 70),
            between(10, 30) + 15 * number,
            bus=names[number % buses],
            ramp_mw_per_h=between(10, 40) if ramps else np.inf,
            reserve_mw=between(5, 20) * reserve,
            reserve_cost=between(1, 8) + 3 * number,
            emissions_t_per_mwh=between(0.3, 1),
        )
        for number in range(5)
    ]
    units += [
        store(
            mw=between(10, 30),
            mwh=between(20, 60),
            bus=anywhere(),
            initial_mwh=between(0, 10),
            charge_efficiency=between(0.8, 1),
            discharge_cost=between(0, 2),
            reserve_mw=15.0 * reserve,
        ),
        Renewable(name="wind", owner="wind", capacity_mw=60, bus=anywhere()),
        Load(name="town", owner="town", bus=anywhere()),
        Load(name="mill", owner="mill", bus=anywhere(), bid_price=between(60, 120)),
    ]
    forecast = {
        "town": between(30, 150, periods),
        "mill": between(10, 40, periods),
        "wind": between(0, 60, periods),
    }
    actual = None
    if errors is not None:
        actual = {k: v * (1 + errors * between(-1, 1, periods)) for k, v in forecast.items()}
        actual["wind"] = actual["wind"].clip(max=60)
    return system(units, forecast, lines=lines, actual=actual, hours=hours)


class Run:
    """Every day of one behaviour, audited."""

    def __init__(self, system, **settings):
        settings = Settings(**settings)
        named = settings.strategic or settings.self_schedule or settings.investment.merchant
        self.model = MarketModel(system, settings, "strategic" if named else "price_taker")
        days = []
        for _ in self.model.days:
            self.model.step()
            system = self.model.system  # investment adds to it
            assert audit_day(system, settings, self.model.tables, days[-1] if days else None) == []
            days.append(self.model.tables)
        for name in days[0]:
            setattr(self, name, pd.concat([day[name] for day in days], ignore_index=True))

    def profit(self, owner):
        return self.ledger.amount[self.ledger.owner == owner].sum()

    def price(self, market="day_ahead", location=SYSTEM):
        rows = self.prices[(self.prices.market == market) & (self.prices.location == location)]
        return list(rows.price)

    def award(self, unit, market="day_ahead"):
        rows = self.awards[(self.awards.market == market) & (self.awards.unit == unit)]
        return list(rows.set_index("time").quantity.reindex(self.totals.time, fill_value=0.0))


def case(name, **settings):
    """An audited run of an input in `tests/cases`."""
    results = sim.run(input=CASES / name, **settings)
    assert results.summary["audit"]["violations"] == []
    return results


def figure(results, name, behaviour="price_taker"):
    return results.summary["behaviours"][behaviour][name]


def gain(results, owner):
    strategic, taking = (figure(results, "owners", each) for each in ("strategic", "price_taker"))
    return strategic[owner]["profit"] - taking[owner]["profit"]


def prices(results, market="day_ahead", behaviour="price_taker"):
    rows = results.prices
    return rows.price[(rows.market == market) & (rows.behaviour == behaviour)].to_numpy()
