import json

import pytest

import sim
from sim.errors import InputError, InputWarning
from sim.inputs.loading import load_system
from sim.settings import Settings

UNIT = {
    "must_run": 0,
    "power_output_minimum": 20,
    "power_output_maximum": 100,
    "ramp_up_limit": 80,
    "ramp_down_limit": 80,
    "ramp_startup_limit": 60,
    "ramp_shutdown_limit": 60,
    "time_up_minimum": 2,
    "time_down_minimum": 1,
    "time_up_t0": 0,
    "time_down_t0": 2,
    "power_output_t0": 0,
    "unit_on_t0": 0,
    "startup": [{"lag": 1, "cost": 100}, {"lag": 5, "cost": 900}],
    "piecewise_production": [
        {"mw": 20, "cost": 500},
        {"mw": 60, "cost": 900},
        {"mw": 100, "cost": 1700},
    ],
}
CASE = {
    "time_periods": 2,
    "demand": [70, 100],
    "reserves": [5, 5],
    "thermal_generators": {"coal": UNIT},
    "renewable_generators": {
        "hydro": {"power_output_minimum": [10, 10], "power_output_maximum": [20, 20]}
    },
}


def run(tmp_path, text):
    (path := tmp_path / "2015-03-01_hw.json").write_text(text)
    markets = {"day_ahead": {"commitment": True}, "reserve": {"within_ramps": True}}
    return sim.run(input=path, markets=markets)


def test_a_case_costs_what_its_curves_say(tmp_path):
    results = run(tmp_path, json.dumps(CASE))
    assert results.summary["audit"]["violations"] == []
    assert str(results.totals.time.iloc[0]) == "2015-03-01 00:00:00"
    # A hot start, then 50 MW and 80 MW.
    assert results.totals.production_cost.sum() == pytest.approx(100 + 800 + 1300)


def test_limits_differ_up_and_down(tmp_path):
    unit = UNIT | {"ramp_down_limit": 30, "ramp_shutdown_limit": 70}
    (path := tmp_path / "case.json").write_text(
        json.dumps(CASE | {"thermal_generators": {"coal": unit}})
    )
    markets = {"day_ahead": {"commitment": True}, "reserve": {"within_ramps": True}}
    (coal,) = load_system(Settings(input=path, markets=markets)).generators
    assert (coal.ramp_mw_per_h, coal.ramp_down_mw_per_h) == (80, 30)
    assert (coal.start_mw, coal.stop_mw) == (60, 20 + 30)


def test_an_unknown_key_is_named(tmp_path):
    case = CASE | {"thermal_generators": {"coal": UNIT | {"bus": "north"}}}
    with pytest.warns(InputWarning, match="bus of thermal_generators"):
        run(tmp_path, json.dumps(case))


@pytest.mark.parametrize("text", ["", "[]", "{}", json.dumps(CASE | {"demand": [1]})])
def test_other_json_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="cannot be read as a PGLib-UC case"):
        run(tmp_path, text)
