"""A half-hour on a triangle, worked out by hand, and then corrupted in one way at a time.

Day-ahead, coal sells 120 MW at A and the battery charges 10. At C the city takes 150, wind gives 20
and gas 20. Of the 110 MW that leave A, two thirds take the direct line. In real time wind is 6 MW
short, which coal (3 MW) and gas (3 MW) make up.
"""

from dataclasses import replace

import pandas as pd
import pytest

from agents.assets import CostBlock, Generator, Load, Renewable, Store
from market_clearing.network import Line, Network
from sim.audit import audit_day
from sim.settings import Settings
from sim.stored.tables import COLUMNS
from sim.system import OPERATOR, System

NOW = pd.Timestamp("2024-01-02")
SETTINGS = Settings(markets={"reserve": {"load_share": 0.04, "renewable_share": 0.1}})


def series(**values):
    return pd.DataFrame(values, [NOW], dtype=float)


def triangle():
    coal = Generator(
        name="coal",
        owner="coal",
        bus="A",
        capacity_mw=200,
        blocks=(CostBlock(100, 10), CostBlock(100, 18)),
        ramp_mw_per_h=20,
        initial_mw=115,
        reserve_mw=10,
        reserve_cost=2,
        up_cost=4,
        emissions_t_per_mwh=1,
    )
    gas = Generator(name="gas", owner="gas", bus="C", capacity_mw=50, blocks=(CostBlock(50, 50),))
    battery = Store(
        name="battery",
        owner="battery",
        bus="A",
        charge_mw=10,
        discharge_mw=10,
        energy_mwh=40,
        initial_mwh=20,
        charge_efficiency=0.8,
        self_discharge_per_h=0.19,
        charge_cost=1,
    )
    lines = tuple(Line(a + b, a, b, 0.1, 80) for a, b in ("AB", "AC", "CB"))
    return System(
        network=Network(("A", "B", "C"), lines),
        generators=(coal, gas),
        renewables=(Renewable(name="wind", owner="wind", bus="C", capacity_mw=30, cost=1),),
        stores=(battery,),
        loads=(Load(name="city", owner="city", bus="C"),),
        period_hours=0.5,
        forecast=series(city=150, wind=20),
        actual=series(city=150, wind=14),
        costs=series(coal=12),
        reserve=series(up_mw=2, down_mw=0),
    )


def correct_tables():
    def by_group(groups):
        return [(group, *item) for group, items in groups.items() for item in items.items()]

    prices = {
        "day_ahead": {"A": 20, "B": 35, "C": 50},
        "balancing": {"A": 24, "B": 37, "C": 50},
        "reserve_up": {"system": 3},
        "reserve_down": {"system": 2},
    }
    awards = {
        "day_ahead": {"coal": 120, "gas": 20, "wind": 20, "battery": -10, "city": -150},
        "balancing": {"coal": 3, "gas": 3, "wind": -6},
        "reserve_up": {"coal": 10},
        "reserve_down": {"coal": 8},
    }
    flows = {
        "day_ahead": {"AB": 110 / 3, "AC": 220 / 3, "CB": -110 / 3},
        "balancing": {"AB": 113 / 3, "AC": 226 / 3, "CB": -113 / 3},
    }
    ledger = {
        "day_ahead": {"coal": 1200, "gas": 500, "wind": 500, "battery": -100, "city": -3750},
        "balancing": {"coal": 36, "gas": 75, "wind": -150},
        "reserve_up": {"coal": 15},
        "reserve_down": {"coal": 8},
        "reserve_charge": {"city": -23},
        "congestion_rent": {OPERATOR: (110 * 30 + 3 * 26) / 2},
        "operating_cost": {
            "coal": -(100 * 12 + 23 * 20 + 3 * 4) / 2,
            "gas": -575,
            "wind": -7,
            "battery": -5,
        },
        "reserve_cost": {"coal": -18},
    }
    output = {"coal": 123, "gas": 23, "wind": 14, "battery": -10, "city": -150}
    rows = {
        "prices": [(market, NOW, *rest) for market, *rest in by_group(prices)],
        "awards": [(market, NOW, unit, unit, mw) for market, unit, mw in by_group(awards)],
        "flows": [(market, NOW, *rest, 80) for market, *rest in by_group(flows)],
        "ledger": [(NOW, unit, unit, item, amount) for item, unit, amount in by_group(ledger)],
        "storage": [(NOW, "battery", 20 * 0.9 + 10 * 0.8 / 2, 0)],
        "dispatch": [(NOW, unit, unit, "", mw, 0) for unit, mw in output.items()],
        "totals": [(NOW, 3773, 1441, 1689, 75 * 3000 - 1441, 61.5, 75, 0, 0, 0, 0, 0)],
        "banks": [],
        "commitment": [],
        "clearings": [],
        "decisions": [],
    }
    return {
        name: pd.DataFrame([("price_taker", *row) for row in rows.get(name, [])], columns=columns)
        for name, columns in COLUMNS.items()
    }


def changed(tables, table, column, value, **where):
    rows = tables[table]
    chosen = (rows[list(where)] == pd.Series(where, dtype=object)).all(axis=1)
    assert chosen.any()
    return tables | {table: rows.assign(**{column: rows[column].mask(chosen, value)})}


def with_unit(group, **changes):
    system = triangle()
    first, *rest = getattr(system, group)
    return replace(system, **{group: (replace(first, **changes), *rest)})


def audit(system=None, tables=None, previous=None, settings=SETTINGS):
    return "\n".join(
        audit_day(system or triangle(), settings, tables or correct_tables(), previous)
    )


def test_a_correct_day_is_clean():
    assert audit() == ""


@pytest.mark.parametrize(
    ("table", "column", "value", "where", "complaint"),
    [
        ("prices", "price", 3001, {"location": "B"}, "B: day_ahead price is 3001"),
        ("prices", "price", -501, {"location": "B"}, "B: balancing price is -501"),
        ("prices", "price", 21, {"location": "A"}, "coal: day_ahead payment is 1200"),
        ("prices", "price", 4, {"market": "reserve_up"}, "reserve_up payment is 15, but"),
        ("awards", "quantity", 21, {"unit": "gas"}, "C: net injection after day_ahead"),
        ("awards", "quantity", 4, {"market": "balancing"}, "net injection after balancing"),
        ("awards", "quantity", 21, {"unit": "wind"}, "wind: day_ahead award is 21"),
        ("awards", "quantity", 9, {"market": "reserve_up"}, "reserve_up bought is 9"),
        ("awards", "quantity", 7, {"market": "reserve_down"}, "reserve_down bought is 7"),
        ("awards", "quantity", 11, {"market": "reserve_up"}, "coal: reserve_up award is 11"),
        ("awards", "unit", "ghost", {"unit": "gas"}, "ghost: quantity for an unknown unit"),
        ("flows", "flow_mw", 81, {"line": "AC"}, "AC: day_ahead flow is 81"),
        ("dispatch", "output_mw", 23.001, {"unit": "gas"}, "gas: dispatch is 23.001"),
        ("dispatch", "output_mw", 15, {"unit": "wind"}, "wind: output is 15"),
        ("dispatch", "output_mw", -11, {"unit": "battery"}, "battery: output is -11"),
        ("dispatch", "curtailed_mw", 6, {"unit": "wind"}, "wind: curtailment is 6"),
        ("storage", "energy_mwh", 21.9, {}, "stored energy is 21.9, but should be 22"),
        ("storage", "energy_mwh", float("nan"), {}, "stored energy is unknown"),
        ("ledger", "amount", -22, {"item": "reserve_charge"}, "sum of all payments is 1,"),
        ("ledger", "amount", 1688, {"item": "congestion_rent"}, "rent in the ledger is 1688"),
        ("ledger", "amount", -17, {"item": "reserve_cost"}, "coal: reserve_cost is -17"),
        *[("totals", column, 7, {}, f"{column} is 7,") for column in COLUMNS["totals"][2:]],
    ],
)
def test_a_corrupted_table_is_noticed(table, column, value, where, complaint):
    assert complaint in audit(tables=changed(correct_tables(), table, column, value, **where))


@pytest.mark.parametrize(
    "table", ["awards", "dispatch", "flows", "ledger", "prices", "storage", "totals"]
)
def test_a_missing_row_is_noticed(table):
    tables = correct_tables()
    assert audit(tables=tables | {table: tables[table][1:]})


@pytest.mark.parametrize(
    ("group", "changes", "complaint"),
    [
        ("generators", {"capacity_mw": 122}, "coal: output is 123"),
        ("generators", {"capacity_mw": 129}, "coal: reserve_up against headroom is 10"),
        ("generators", {"initial_mw": 112}, "ramp is 11, but should be between -10 and 10"),
        ("generators", {"up_cost": 0}, "coal: operating_cost is -836, but should be -830"),
        ("renewables", {"cost": 0}, "wind: operating_cost is -7"),
        ("stores", {"energy_mwh": 21}, "battery: state of charge is 22"),
        ("stores", {"charge_cost": 2}, "battery: operating_cost is -5"),
    ],
)
def test_results_of_other_inputs_are_noticed(group, changes, complaint):
    assert complaint in audit(with_unit(group, **changes))


def test_a_circulating_flow_breaks_the_voltage_law_unless_a_link_carries_it():
    tables = correct_tables()
    tables["flows"]["flow_mw"] += [-1, 1, 1] * 2
    assert "Kirchhoff" in audit(tables=tables)

    system = triangle()
    link, *lines = system.network.lines
    network = replace(system.network, lines=(replace(link, reactance=None), *lines))
    assert audit(replace(system, network=network), tables) == ""


def test_state_comes_from_the_previous_day():
    previous = changed(correct_tables(), "storage", "energy_mwh", 20)
    assert audit(with_unit("stores", initial_mwh=0), previous=previous) == ""
    assert "stored energy is 22, but should be 23.8" in audit(previous=correct_tables())
    previous = changed(previous, "dispatch", "output_mw", 140, unit="coal")
    assert "coal: ramp is -17" in audit(previous=previous)


def test_reserve_may_fall_short_at_the_cap():
    more = Settings(markets={"reserve": {"load_share": 0.5}})
    tables = changed(correct_tables(), "prices", "price", 3000, location="system")
    assert "bought" in audit(settings=more)
    assert "bought" not in audit(tables=tables, settings=more)


def test_only_firm_demand_counts_as_unserved():
    actual = series(city=160, wind=14)
    firm, flexible = triangle(), with_unit("loads", bid_price=50)
    assert "unserved_mwh is 0, but should be 5" in audit(replace(firm, actual=actual))
    assert "unserved_mwh" not in audit(replace(flexible, actual=actual))
