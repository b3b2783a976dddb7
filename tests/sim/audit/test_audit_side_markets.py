"""Real runs with gas, carbon, certificates and pumped hydro, corrupted in one way at a time."""

from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from agents.assets import CostBlock, GasLoad, GasSupplier, Generator, Load, PumpedHydro, Renewable
from market_clearing.network import Line, Network
from sim.audit import audit_day
from sim.model import MarketModel
from sim.settings import Settings
from sim.system import System

TIMES = pd.date_range("2024-01-01 22:00", periods=8, freq="30min")
CARBON = {
    "fixed": {"price": 10, "free_t_per_mwh": 0.2},
    "cap": {"cap_t_per_day": 30, "free_t_per_mwh": 0.1},
}


def coupled():
    def plant(name, mw, cost, **more):
        blocks = (CostBlock(mw, cost),)
        return Generator(name=name, owner=name, capacity_mw=mw, blocks=blocks, **more)

    forecast = pd.DataFrame({"city": [60, 60, 70, 70, 120, 150, 150, 150]}, TIMES, dtype=float)
    forecast = forecast.assign(wind=20.0, homes=30.0)
    return System(
        network=Network(),
        generators=(
            plant("ccgt", 80, 2, gas_per_mwh=2, gas_node="town", emissions_t_per_mwh=0.4),
            plant("oil", 200, 150, emissions_t_per_mwh=0.8),
        ),
        renewables=(Renewable(name="wind", owner="green", capacity_mw=50),),
        stores=(PumpedHydro(name="dam", owner="dam", charge_mw=9, discharge_mw=9, energy_mwh=40),),
        loads=(Load(name="city", owner="city"),),
        gas_network=Network(("field", "town"), (Line("main", "field", "town", None, 170),)),
        gas_suppliers=(
            GasSupplier(name="well", owner="well", gas_node="field", capacity=300, cost=10),
        ),
        gas_loads=(GasLoad(name="homes", owner="homes", gas_node="town"),),
        period_hours=0.5,
        forecast=forecast,
        actual=forecast.assign(wind=15.0, homes=34.0),
    )


@cache
def run(scheme):
    # Cleared with power, gas fills the pipeline. The run with a cap clears it afterwards.
    timetable = {"gas": 12} if scheme == "fixed" else {}
    markets = {"carbon": CARBON[scheme], "certificates": {"share": 0.3}, "timetable": timetable}
    settings = Settings(markets=markets)
    model, days = MarketModel(coupled(), settings, "price_taker"), []
    for _ in model.days:
        model.step()
        days.append(dict(model.tables))
    return settings, *days


@pytest.mark.parametrize("scheme", CARBON)
def test_real_runs_pass(scheme):
    settings, first, second = run(scheme)
    assert audit_day(coupled(), settings, first, None) == []
    assert audit_day(coupled(), settings, second, first) == []


@pytest.mark.parametrize(
    ("scheme", "table", "rows", "column", "expected"),
    [
        ("fixed", "flows", "market == 'gas'", "flow_mw", "net injection after gas is"),
        ("fixed", "flows", "market == 'gas_balancing'", "flow_mw", "main: gas_balancing flow"),
        ("fixed", "awards", "market == 'gas' and unit == 'ccgt'", "quantity", "ccgt: gas sold"),
        ("fixed", "awards", "unit == 'homes'", "quantity", "homes: gas sold"),
        ("fixed", "prices", "market == 'gas' and location == 'field'", "price", "well: gas pay"),
        ("fixed", "ledger", "item == 'gas_cost'", "amount", "well: gas_cost payment"),
        ("fixed", "ledger", "item == 'gas' and unit == 'system_operator'", "amount", "sum of gas"),
        ("fixed", "ledger", "item == 'carbon'", "amount", "carbon payment"),
        ("fixed", "ledger", "item == 'free_allowances'", "amount", "free_allowances payment"),
        ("fixed", "awards", "market == 'certificate'", "quantity", "sum of certificates"),
        ("fixed", "prices", "market == 'certificate'", "price", "certificate payment"),
        ("fixed", "ledger", "item == 'certificate_penalty'", "amount", "city: certificate_pen"),
        ("fixed", "banks", "owner == 'green'", "granted", "certificate granted"),
        ("fixed", "banks", "owner == 'green'", "balance", "certificate balance"),
        ("fixed", "banks", "owner == 'green'", "short", "green: the day's buy-out"),
        ("cap", "banks", "owner == 'ccgt'", "granted", "carbon granted"),
        ("cap", "banks", "owner == 'ccgt'", "bought", "sum of allowances"),
        ("cap", "banks", "owner == 'ccgt'", "balance", "carbon balance"),
        ("cap", "banks", "owner == 'ccgt'", "owed", "carbon owed"),
        ("cap", "awards", "market == 'carbon'", "quantity", "carbon award"),
        ("cap", "ledger", "item == 'carbon_penalty'", "amount", "carbon_penalty payment"),
    ],
)
def test_tampering_is_found(scheme, table, rows, column, expected):
    settings, first, second = run(scheme)
    tampered = second[table].copy()
    tampered.loc[tampered.eval(rows), column] += 1
    found = audit_day(coupled(), settings, second | {table: tampered}, first)
    assert any(expected in line for line in found), found


def test_a_supplier_beyond_its_capacity_is_found():
    settings, first, second = run("fixed")
    system = coupled()
    system = replace(system, gas_suppliers=(replace(system.gas_suppliers[0], capacity=100),))
    assert "well: gas sold after gas is 170" in audit_day(system, settings, second, first)[0]


@pytest.mark.parametrize(("pumps", "broken"), [(1, False), (2, True), (3, True)])
def test_pumped_hydro_must_rest_across_midnight(pumps, broken):
    def running(tables, period, mw):
        rows = tables["dispatch"].copy()
        dam = rows["unit"] == "dam"
        rows.loc[dam, "output_mw"] = mw * (rows["time"] == TIMES[period])
        return tables | {"dispatch": rows}

    settings, first, second = run("fixed")
    found = audit_day(coupled(), settings, running(second, 4, 5.0), running(first, pumps, -5.0))
    assert any("within an hour of the other mode" in line for line in found) == broken
