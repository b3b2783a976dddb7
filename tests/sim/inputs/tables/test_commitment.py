import pytest

import sim
from agents.assets import Generator, StartCost
from sim.errors import InputWarning

ON = {"markets": {"day_ahead": {"commitment": True}}}
PLANTS = (
    "name,capacity_mw,cost,min_mw,initial_hours,must_run\n"
    "a,100,20,30,5,\nb,50,60,10,-3,\nc,50,70,,,\n"
)
STARTS = "generator,hours_off,cost\nb,8,300\nb,1,100\n"


def test_only_generators_with_such_inputs_are_committed(load):
    a, b, c = load(ON, generators=PLANTS, start_costs=STARTS).generators
    assert (a.initial_mw, a.initial_hours, b.initial_mw, b.initial_hours) == (30, 5, 0, 3)
    assert b.start_costs == (StartCost(1, 100), StartCost(8, 300))
    assert type(c) is Generator


def test_without_commitment_there_is_one_warning(load):
    with pytest.warns(InputWarning, match="min_mw: not used.*start_costs.csv") as caught:
        system = load(generators=PLANTS, start_costs=STARTS)
    assert len(caught) == 1
    assert {(type(plant), plant.must_run_mw) for plant in system.generators} == {(Generator, 0)}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"generators": PLANTS + "d,5,1,6,,\n"}, "min_mw 6, above its capacity_mw"),
        ({"start_costs": STARTS + "z,1,1\n"}, "unknown generator 'z'"),
        ({"start_costs": STARTS + "b,9,200\n"}, "costs less"),
        ({"start_costs": STARTS + "b,8,400\n"}, "repeats"),
    ],
)
def test_refusals(refusal, tables, message):
    [problem] = refusal(ON, **{"generators": PLANTS, **tables})
    assert message in problem


@pytest.mark.parametrize("strategic", [[], ["dear"], ["cheap"]])
def test_a_must_run_minimum_holds_without_commitment(tmp_path, strategic):
    tables = {
        "generators": "name,capacity_mw,cost,min_mw,must_run\n"
        "cheap,100,20,10,yes\ndear,50,60,30,yes\npeak,200,90,,\n",
        "loads": "name\ncity\n",
        "forecast": "time,city\n2024-01-01 00:00,80\n2024-01-01 01:00,140\n",
        "actual": "time,city\n2024-01-01 00:00,60\n2024-01-01 01:00,120\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    results = sim.run(input=tmp_path, strategic=strategic)
    assert results.summary["audit"]["violations"] == []
    assert results.dispatch.query("unit == 'dear'").output_mw.min() == pytest.approx(30)
    for decision in results.decisions.itertuples():
        assert decision.anticipated_profit > -2500
