"""Columns that fill an asset's fields, and the checks between them."""

import math

import pytest

from agents.assets import CommittedGenerator
from market_clearing.network import Line
from sim.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error")

COMMITMENT = {"markets": {"day_ahead": {"commitment": True}}}
WIND = {
    "renewables": "name,capacity_mw,cost,subsidy\nwind,9,2,70\n",
    "forecast": "time,city,wind\n2024-01-01 00:00,80,5\n",
}


def plant(**columns):
    values = ",".join(map(str, columns.values()))
    return {"generators": f"name,capacity_mw,cost,{','.join(columns)}\ncoal,100,10,{values}\n"}


@pytest.mark.parametrize(("written", "expected"), [("", None), ("7", 7), ("inf", math.inf)])
def test_ramp_down(load, written, expected):
    (coal,) = load(**plant(ramp_mw_per_h=5, ramp_down_mw_per_h=written)).generators
    assert (coal.ramp_mw_per_h, coal.ramp_down_mw_per_h) == (5, expected)


@pytest.mark.parametrize("settings", [{}, COMMITMENT])
def test_a_negative_minimum_is_consumption_and_needs_no_commitment(load, settings):
    (pump,) = load(settings, **plant(min_mw=-30, initial_mw=-20)).generators
    assert (pump.consume_mw, pump.must_run_mw, pump.initial_mw) == (30, 0, -20)
    assert not isinstance(pump, CommittedGenerator)


def test_a_committed_unit_may_consume(load):
    (pump,) = load(COMMITMENT, **plant(min_mw=-30, stop_mw=15)).generators
    assert (pump.consume_mw, pump.min_mw, pump.start_mw, pump.stop_mw) == (30, 0, None, 15)


def test_subsidy_elasticity_and_links(load):
    system = load(
        {"units": {"*": {"bus": "a"}}},
        **WIND,
        loads="name,elasticity,reference_price\ncity,-0.2,50\n",
        links="name,from_bus,to_bus,capacity_mw,reverse_capacity_mw,efficiency\ndc,a,b,9,0,0.97\n",
    )
    assert system.renewables[0].subsidy == 70
    assert (system.loads[0].elasticity, system.loads[0].reference_price) == (0.2, 50)
    assert system.network.lines == (Line("dc", "a", "b", None, 9, 0, 0, 0.97),)


@pytest.mark.parametrize(
    ("settings", "tables", "expected"),
    [
        (COMMITMENT, plant(min_mw=40, start_mw=20, initial_mw=0), "start_mw and min_mw conflict"),
        (COMMITMENT, plant(min_mw=40, stop_mw=20), "stop_mw and min_mw conflict"),
        ({}, plant(initial_mw=-1), "-1 is below 0"),
        ({}, plant(min_mw=-5, initial_mw=-6), "-6 is below -5"),
        ({}, plant(forced_outage_rate=0.1), "column repair_h: 'coal' has a forced_outage_rate"),
        ({}, plant(forced_outage_rate=5, repair_h=9), "For 5%, write 0.05"),
        ({"units": {"wind": {"subsidy": 503}}}, WIND, "2 less a subsidy of 503 is below the"),
        ({}, WIND | {"costs": "time,wind\n2024-01-01 00:00,-450\n"}, "-450 less a subsidy of 70"),
        ({}, {"loads": "name,elasticity\ncity,0.1\n"}, "column reference_price: 'city' has an"),
        ({}, {"loads": "name,elasticity,reference_price\ncity,0.1,3000\n"}, "below the price cap"),
    ],
)
def test_faults(refusal, settings, tables, expected):
    (problem,) = refusal(settings, **tables)
    assert expected in problem


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (plant(repair_h=9), "repair_h: not used without forced_outage_rate"),
        (plant(stop_mw=9), "stop_mw: not used without markets.day_ahead.commitment"),
        ({"loads": "name,reference_price\ncity,50\n"}, "not used without elasticity"),
    ],
)
def test_what_is_not_used_is_named(load, tables, expected):
    with pytest.warns(InputWarning, match=expected):
        load(**tables)
