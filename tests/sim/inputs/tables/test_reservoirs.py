import pytest

from sim.errors import InputWarning
from sim.settings import Settings
from sim.weather import run_window

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "name,charge_mw,discharge_mw,energy_mwh,initial_mwh,min_mwh,final_mwh\n"
LAKE = HEADER + "lake,0,10,100,50,20,60\npond,5,5,10,,,\n"
INFLOW = "time,lake\n2024-01-01 00:00,4\n2024-01-01 01:00,6\n"


def test_levels_and_inflow(load):
    system = load(storage=LAKE, inflow=INFLOW)
    assert [(s.min_mwh, s.final_mwh) for s in system.stores] == [(20, 60), (0, None)]
    assert system.inflow.to_dict("list") == {"lake": [4, 6]}
    assert system.inflow.index.equals(system.forecast.index)


def test_inflow_follows_the_period_and_goes_with_a_copy(load):
    settings = {"period_minutes": 30, "units": {"tarn": {"like": "lake"}}}
    system = load(settings, storage=LAKE, inflow=INFLOW)
    assert system.inflow.to_dict("list") == {"lake": [4, 4, 6, 6], "tarn": [4, 4, 6, 6]}


def test_inflow_is_repeated_with_the_weather(load):
    hours = [f"2024-01-01 {hour:02}:00,{hour}\n" for hour in range(24)]
    system = load(
        storage=LAKE,
        forecast="".join(["time,city\n", *hours]),
        inflow="".join(["time,lake\n", *hours]),
    )
    window = run_window(system, Settings(days=2, weather={"extend": True}))
    assert window.inflow["lake"].tolist() == [*range(24), *range(24)]


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("10,20,", "min_mwh 20, above its initial_mwh of 10"),
        (",20,", "min_mwh 20, above its initial_mwh of 0"),
        ("50,20,10", "min_mwh 20, above its final_mwh of 10"),
        ("50,,101", "final_mwh 101, above its energy_mwh of 100"),
    ],
)
def test_levels_out_of_order_are_refused(refusal, levels, expected):
    (problem,) = refusal(storage=f"{HEADER}lake,0,10,100,{levels}\n")
    assert expected in problem


@pytest.mark.parametrize(
    ("inflow", "expected"),
    [
        (INFLOW.replace(",6", ",-6"), "row 3, column lake (at 2024-01-01 01:00): -6 is negative"),
        ("time,lake\n2024-01-01 00:00,4\n", "it lacks 2024-01-01 01:00"),
    ],
)
def test_bad_inflow_is_refused(refusal, inflow, expected):
    (problem,) = refusal(storage=LAKE, inflow=inflow)
    assert expected in problem


def test_inflow_for_no_store_is_named(load):
    with pytest.warns(InputWarning) as caught:
        assert load(inflow=INFLOW).inflow is None
    assert "inflow.csv, column lake: unknown column" in str(caught[0].message)
