"""Clearings small enough to do by hand."""

from dataclasses import replace

import pytest
from systems import Run, generator, system

from agents.assets import CostBlock, Load, Renewable
from market_clearing.network import Line


def town(bus):
    return Load(name="town", owner="town", bus=bus)


def test_a_congested_triangle_has_three_prices():
    lines = [Line("ab", "a", "b", 1.0), Line("ac", "a", "c", 1.0, 50), Line("bc", "b", "c", 1.0)]
    units = [generator("A", 200, 10, bus="a"), generator("B", 200, 30, bus="b"), town("c")]
    run = Run(system(units, {"town": [90]}, lines=lines))
    # Line a-c carries 2/3 of A and 1/3 of B. One more MW at c takes 2 more of B and 1 less of A.
    assert run.award("A") + run.award("B") == pytest.approx([60, 30])
    assert [run.price(location=bus)[0] for bus in "abc"] == pytest.approx([10, 30, 50])
    assert run.profit("system_operator") == pytest.approx(90 * 50 - 60 * 10 - 30 * 30)


def test_a_link_carries_what_an_overloaded_parallel_line_cannot():
    lines = [Line("ac", "a", "b", 1.0, 10), Line("dc", "a", "b", None, 30)]
    units = [generator("A", 200, 10, bus="a"), generator("B", 200, 30, bus="b"), town("b")]
    assert Run(system(units, {"town": [90]}, lines=lines)).award("A") == pytest.approx([40])


def test_islands_clear_apart():
    units = [generator("A", 200, 10, bus="a"), generator("C", 20, 30, bus="c"), town("d")]
    lines = [Line("ab", "a", "b", 1.0), Line("cd", "c", "d", 1.0)]
    run = Run(system(units, {"town": [50]}, lines=lines))
    assert [run.price(location=bus)[0] for bus in "abcd"] == [10, 10, 3000, 3000]
    assert run.totals.unserved_mwh.sum() == pytest.approx(30)


def test_blocks_and_varying_costs_set_prices():
    plant = replace(generator("plant", 100, 0), blocks=(CostBlock(60, 10), CostBlock(40, 25)))
    run = Run(system([plant], {"town": [50, 70, 70]}, costs={"plant": [10, 10, 14]}))
    assert run.price() == [10, 25, 29]
    assert run.profit("plant") == pytest.approx(2 * 60 * 15)


def test_on_a_tie_the_last_megawatt_sets_the_price():
    units = [generator("cheap", 100, 10), generator("dear", 100, 50)]
    assert Run(system(units, {"town": [100, 0, 200]})).price() == [10, 10, 50]


def test_a_ramp_makes_the_hour_before_a_peak_negative():
    units = [generator("slow", 200, 10, ramp_mw_per_h=20), generator("fast", 200, 50)]
    run = Run(system(units, {"town": [50, 100]}))
    # One more MW in the first hour costs 10, and lets the slow plant save 40 in the second.
    assert run.price() == [-30, 50]


def test_demand_drops_out_above_its_bid():
    mill = Load(name="mill", owner="mill", bid_price=35)
    units = [generator("cheap", 100, 10), generator("dear", 100, 50), mill]
    run = Run(system(units, {"town": [80], "mill": [40]}))
    assert (run.price(), run.award("mill")) == ([35], [-20])
    assert run.totals.unserved_mwh.sum() == 0


def test_imbalances_settle_at_the_balancing_price():
    wind = Renewable(name="wind", owner="wind", capacity_mw=200)
    units = [generator("cheap", 60, 10), generator("dear", 30, 50), wind]
    forecast = {"town": [100] * 3, "wind": [50] * 3}
    run = Run(system(units, forecast, actual={"wind": [30, 150, 0]}))
    assert run.price() == [10] * 3
    assert run.price("balancing") == [50, 0, 3000]
    assert run.profit("wind") == pytest.approx(3 * 500 - 20 * 50 - 50 * 3000)
    assert list(run.totals.spilled_mwh) == pytest.approx([0, 50, 0])
    assert list(run.totals.unserved_mwh) == pytest.approx([0, 0, 10])


def test_a_ramp_holds_across_midnight():
    units = [generator("slow", 200, 10, ramp_mw_per_h=20), generator("fast", 200, 50)]
    run = Run(system(units, {"town": [50] * 24 + [150] * 24}))
    assert run.award("slow")[23:27] == pytest.approx([50, 70, 90, 110])
