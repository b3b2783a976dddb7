"""Zones, redispatch, virtual bids and local power: true runs, with one figure changed at a time.

The north (A, and the wind at B) exports to the south (C and D), where the line into D is too small.
"""

from dataclasses import replace
from functools import cache

import pandas as pd
import pytest
from systems import generator, store, system

from agents.assets import CommittedGenerator, CostBlock, Load, Renewable
from market_clearing.network import Line
from sim.audit import audit_day
from sim.model import MarketModel
from sim.settings import Settings

ZONAL = {"network": "zonal"}
SECOND = pd.Timestamp("2030-01-01 12:00")


def grid(*more, days=1, **terms):
    units = [
        generator("coal", 200, 10, bus="A", emissions_t_per_mwh=1, down_cost=2),
        generator("lignite", 20, 15, bus="C", emissions_t_per_mwh=1.2),
        generator("oil", 200, 30, bus="C"),
        generator("gas", 100, 50, bus="D", emissions_t_per_mwh=0.4, up_cost=3, reserve_mw=10),
        Renewable(name="wind", owner="wind", bus="B", capacity_mw=60, subsidy=4),
        Load(name="city", owner="city", bus="D"),
        Load(name="town", owner="town", bus="A"),
        *more,
    ]
    ends = {"AB": 30, "AC": 100, "CD": 70}
    lines = [Line(name, *name, 0.1, mw) for name, mw in ends.items()]
    forecast = {"city": [80, 140] * days, "town": [20, 20] * days, "wind": [50, 50] * days}
    made = system(units, forecast, lines=lines, hours=12.0, **terms)
    return replace(made, zones={"A": "north", "B": "north"})


PEAKER = CommittedGenerator(
    name="peaker",
    owner="peaker",
    bus="D",
    capacity_mw=50,
    blocks=(CostBlock(50, 35),),
    initial_mw=0,
    min_mw=20,
    start_cost=100,
    no_load_cost=7,
)
BATTERY = store(mw=5, mwh=100, bus="D", initial_mwh=40, discharge_efficiency=0.9)
MARKET = {"day_ahead": ZONAL, "redispatch": {"pay": "market"}}
RUNS = {
    "cost": (grid(BATTERY), {"day_ahead": ZONAL, "carbon": {"price": 5}}),
    "market": (grid(actual={"city": [85, 135]}), MARKET | {"reserve": {"load_share": 0.05}}),
    "commitment": (grid(PEAKER), {"day_ahead": ZONAL | {"commitment": True}}),
    "cap": (grid(), {"day_ahead": ZONAL, "carbon": {"cap_t_per_day": 1500}}),
    "certificates": (grid(), {"day_ahead": ZONAL, "certificates": {"share": 0.2}}),
    "virtual": (grid(days=3, actual={"city": [85, 168] * 3}), MARKET | {"virtual_mw": 10}),
    "held": (grid(), {"remedies": {"three_pivotal": True}}),
}


@cache
def last_day(name):
    inputs, markets = RUNS[name]
    strategic = ["gas"] if name == "held" else []
    settings = Settings(markets=markets, strategic=strategic, strategy={"lookahead_hours": 0})
    model, days = MarketModel(inputs, settings, "strategic" if strategic else "price_taker"), [None]
    for _ in model.days:
        model.step()
        days.append(dict(model.tables))
    return {"system": model.system, "settings": settings, "tables": days[-1], "previous": days[-2]}


def audit(name, **changes):
    return "\n".join(audit_day(**last_day(name) | changes))


def shifted(name, table, column, by, where):
    tables = last_day(name)["tables"]
    rows = tables[table]
    chosen = (rows[list(where)] == pd.Series(where, dtype=object)).all(axis=1)
    assert chosen.any()
    return tables | {table: rows.assign(**{column: rows[column] + by * chosen})}


@pytest.mark.parametrize("name", RUNS)
def test_a_true_run_is_clean(name):
    assert audit(name) == ""


AHEAD, AGAIN = {"market": "day_ahead"}, {"market": "redispatch"}
BORDER, VIRTUAL = {"line": "border north to system"}, {"unit": "virtual at D"}


@pytest.mark.parametrize(
    ("name", "table", "column", "by", "where", "message"),
    [
        ("cost", "prices", "price", 1, AHEAD | {"location": "B"}, "B: day_ahead price within"),
        ("cost", "prices", "price", 1, AHEAD | {"location": "C"}, "day_ahead price difference"),
        ("cost", "prices", "price", -99, AHEAD | {"time": SECOND, "location": "C"}, "difference"),
        ("cost", "prices", "price", 9000, AGAIN, "redispatch price is"),
        ("cost", "flows", "flow_mw", -1, BORDER, "net injection after day_ahead"),
        ("cost", "flows", "flow_mw", 1, BORDER, "day_ahead flow is 101"),
        ("cost", "flows", "limit_mw", 1, BORDER, "day_ahead limit_mw is 101"),
        ("cost", "flows", "flow_mw", 1, AGAIN | {"line": "CD"}, "redispatch flow is 71"),
        ("cost", "awards", "quantity", 1, AGAIN | {"unit": "gas"}, "injection after redispatch"),
        ("cost", "awards", "quantity", 4, AHEAD | {"unit": "store"}, "limits after day_ahead"),
        ("market", "awards", "quantity", 5, AGAIN | {"unit": "wind"}, "wind: dispatch"),
        ("market", "awards", "quantity", 25, AGAIN | {"unit": "wind"}, "output after redispatch"),
        ("market", "awards", "quantity", 25, AGAIN | {"unit": "gas"}, "up after redispatch"),
        ("market", "prices", "price", 1, AGAIN, "redispatch payment"),
        ("market", "ledger", "amount", 1, {"item": "congestion_rent"}, "congestion rent"),
        ("market", "ledger", "amount", 9, {"item": "operating_cost"}, "operating_cost"),
        ("cost", "ledger", "amount", 1, {"item": "redispatch_charge"}, "redispatch_charge is"),
        ("cost", "totals", "redispatch_mwh", 1, {}, "redispatch_mwh"),
        ("cost", "totals", "redispatch_cost", 1, {}, "redispatch_cost"),
        ("cost", "totals", "redispatch_curtailed_mwh", 1, {}, "redispatch_curtailed_mwh"),
        ("held", "totals", "redispatch_cost", 1, {}, "redispatch_cost is 1, but should be 0"),
        ("commitment", "commitment", "scheduled_on", 1, {}, "peaker: day_ahead award"),
        ("commitment", "commitment", "scheduled_on", 1, {}, "peaker: redispatch payment"),
        ("commitment", "commitment", "scheduled_on", 1, {}, "peaker: the day's uplift is 0"),
        ("commitment", "commitment", "scheduled_on", 0.5, {}, "day_ahead commitment is 0.5"),
        ("virtual", "awards", "quantity", 30, AHEAD | VIRTUAL, "at D: day_ahead award"),
        ("virtual", "awards", "quantity", 30, AHEAD | VIRTUAL, "volume of virtual bids"),
        ("virtual", "awards", "quantity", 1, AGAIN | VIRTUAL, "at D: redispatch award"),
        ("virtual", "awards", "quantity", 1, {"market": "balancing"} | VIRTUAL, "balancing award"),
        ("virtual", "dispatch", "output_mw", 1, VIRTUAL, "virtual output"),
        ("virtual", "ledger", "amount", 1, {"item": "day_ahead"} | VIRTUAL, "day_ahead payment"),
        ("held", "flows", "flow_mw", -1, {"line": "CD"}, "not at its limit"),
        ("held", "local_power", "three_pivotal_index", 9, {}, "above residual_supply_index"),
        ("held", "local_power", "needed_mw", 900, {}, "cannot give needed_mw"),
        ("held", "prices", "price", 5.1, {"location": "D"}, "gas: idle capacity"),
        ("held", "prices", "price", -11, {"location": "D"}, "gas: output, held to cost"),
    ],
)
def test_a_changed_figure_is_found(name, table, column, by, where, message):
    assert message in audit(name, tables=shifted(name, table, column, by, where))


@pytest.mark.parametrize(
    ("name", "unit", "by"),
    [
        *(("cost", unit, 1) for unit in ("coal", "gas", "wind", "store")),
        ("market", "gas", 1),
        ("commitment", "peaker", 1),
        ("cap", "wind", 1),  # it emits nothing, so the unknown price is no excuse
        ("cap", "gas", 1),  # nor can two plants count on different prices
        ("certificates", "gas", 1),
        ("certificates", "wind", 20 * 12 * 26),
    ],
)
def test_a_wrong_payment_for_redispatch_is_found(name, unit, by):
    tables = shifted(name, "ledger", "amount", by, {"item": "redispatch", "unit": unit})
    assert "redispatch payment" in audit(name, tables=tables)


def test_reserve_may_be_released_at_an_extreme_price():
    tables = shifted("market", "awards", "quantity", 25, AGAIN | {"unit": "gas"})
    prices = shifted("market", "prices", "price", 1500, AGAIN | {"location": "D"})["prices"]
    assert "headroom" not in audit("market", tables=tables | {"prices": prices})


def test_a_border_has_its_own_limit_in_each_direction():
    inputs = last_day("cost")["system"]
    assert audit("cost", system=replace(inputs, zone_limits={("system", "north"): 5})) == ""
    tight = replace(inputs, zone_limits={("north", "system"): 90})
    assert "should be between -100 and 90" in audit("cost", system=tight)


def test_a_zone_has_its_last_resorts_at_its_first_bus():
    tables = last_day("cost")["tables"]
    awards = tables["awards"].replace({"unit": {"lignite": "shortage at D"}})
    assert "at D: shortage after day_ahead" in audit("cost", tables=tables | {"awards": awards})


def test_a_schedule_keeps_to_ramps():
    inputs = last_day("cost")["system"]
    slow = tuple(replace(plant, ramp_mw_per_h=0.1) for plant in inputs.generators)
    assert "day_ahead ramp" in audit("cost", system=replace(inputs, generators=slow))


def test_a_nodal_run_has_no_redispatch():
    found = audit("cost", settings=Settings())
    assert "redispatch is closed, but has awards" in found
    assert "redispatch payment" in found


def test_mitigation_follows_the_test_and_the_remedy():
    tables = last_day("held")["tables"]
    free = tables | {"mitigation": tables["mitigation"][1:]}
    assert "gas: mitigation after failing" in audit("held", tables=free)
    assert "gas: mitigation holds an owner" in audit("held", settings=Settings(strategic=["gas"]))
