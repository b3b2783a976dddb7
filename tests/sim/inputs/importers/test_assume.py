"""Expected values are by hand, or plain sums of the published files."""

import os
from pathlib import Path

import pandas as pd
import pytest

import sim
from sim.errors import InputError, InputWarning
from sim.inputs.loading import load_system
from sim.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")

DATES = "  start_date: 2024-01-01 00:00\n  end_date: 2024-01-01 01:00\n  time_step: 30min\n"
FILES = {
    "config.yaml": f"energy:\n{DATES}  markets_config: {{EOM: {{}}}}\n"
    f"both:\n{DATES}  markets_config: {{UP: {{product_type: capacity_pos}}, EOM: {{}}}}\n",
    "powerplant_units.csv": "name,technology,bidding_EOM,bidding_UP,fuel_type,emission_factor,"
    "max_power,min_power,efficiency,additional_cost,ramp_up,ramp_down,min_operating_time,"
    "min_down_time,hot_start_cost,warm_start_cost,cold_start_cost,downtime_hot_start,"
    "downtime_warm_start,unit_operator\n"
    "coal,steam,naive,naive,coal,0.4,100,20,0.5,1,10,0,4,6,1,2,3,8,48,x\n"
    "atom,nuclear,naive,-,uranium,0,50,0,0.25,0,,,1,1,5,6,7,,,y\n"
    "farm,wind_onshore,naive,-,renewable,0,40,0,1,0,,,,,,,,,,y\n"
    "idle,steam,-,-,coal,0.4,100,0,0.5,0,,,,,,,,,,x\n",
    "availability_df.csv": "datetime,atom,farm\n2024-01-01 00:00,1,0.5\n2024-01-01 00:30,0.2,1\n",
    "fuel_prices_df.csv": "datetime,coal,uranium,co2\n"
    "2024-01-01 00:00,5,1,10\n2024-01-01 00:30,6,1,20\n",
    "storage_units.csv": "name,bidding_EOM,max_power_charge,max_power_discharge,capacity,min_soc,"
    "max_soc,initial_soc,natural_inflow\nlake,naive,5,6,100,0.1,0.9,0.5,0.5\n",
    "demand_units.csv": "name,bidding_EOM,bidding_UP\ncity,naive,\nneed,,naive\n",
    "demand_df.csv": "datetime,city,need\n2024-01-01 00:00,120,7\n2024-01-01 00:30,90,8\n",
}


@pytest.fixture
def read(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda **settings: load_system(Settings(input=tmp_path, **settings))


def test_ramps_and_minimum_times_count_by_the_time_step(read):
    _, coal = read(markets={"day_ahead": {"commitment": True}}).generators
    assert (coal.ramp_mw_per_h, coal.ramp_down_mw_per_h) == (20, float("inf"))
    assert (coal.min_mw, coal.min_up_h, coal.min_down_h) == (20, 2, 3)


def test_start_costs_are_per_mw_and_cold_unless_downtimes_are_given(read):
    atom, coal = read(markets={"day_ahead": {"commitment": True}}).generators
    assert [kind.cost for kind in atom.start_costs] == [350]
    assert [kind.cost for kind in coal.start_costs] == [100, 200, 300]
    assert [kind.hours_off for kind in coal.start_costs[1:]] == [8.5, 48.5]


def test_a_fuelled_plant_with_availability_stays_a_generator(read):
    system = read()
    assert [(x.name, x.owner, x.fuel) for x in system.generators] == [
        ("atom", "y", "uranium"),
        ("coal", "x", "coal"),
    ]
    assert list(system.availability["atom"]) == [1, 0.2]
    assert [(x.name, x.technology) for x in system.renewables] == [("farm", "wind")]
    assert list(system.forecast["farm"]) == [20, 40]


@pytest.mark.parametrize(
    ("edit", "costs"),
    [({}, [19, 29]), ({"coal": {"cost": 50}}, [50, 60]), ({"coal": {"fuel": "uranium"}}, [11, 19])],
)
def test_costs_follow_fuel_and_co2_and_can_be_edited(read, edit, costs):
    assert list(read(units=edit).costs["coal"]) == pytest.approx(costs)


def test_a_store_has_its_levels_and_inflow(read):
    system = read()
    (lake,) = system.stores
    assert (lake.min_mwh, lake.initial_mwh, lake.energy_mwh) == (10, 50, 90)
    assert list(system.inflow["lake"]) == [2, 2]


def test_a_need_for_reserve_is_not_load(read):
    with pytest.warns(InputWarning, match="bid in no market that is represented: need"):
        system = read()
    assert [load.name for load in system.loads] == ["city"]
    assert system.reserve is None


def test_a_study_case_with_a_reserve_market_buys_reserve(read):
    system = read(reading={"study_case": "both"})
    assert [load.name for load in system.loads] == ["city"]
    assert list(system.reserve["up_mw"]) == [7, 8]
    assert [plant.reserve_mw for plant in system.generators] == [0, 100]


def test_an_unknown_study_case_is_refused(read):
    with pytest.raises(InputError, match=r"no study case 'boht'\. Name one of energy, both"):
        read(reading={"study_case": "boht"})


@pytest.mark.parametrize("setting", [{"study_case": "base"}, {"outage_rates": True}])
def test_a_setting_for_another_format_is_named(setting):
    case = Path(__file__).parents[3] / "cases" / "pypsa-inflow"
    with pytest.warns(InputWarning, match=f"reading.{next(iter(setting))}: not used"):
        load_system(Settings(input=case, reading=setting))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["base_case_2019", "eom_crm_case_2019"])
def test_germany_serves_its_load_and_exports_and_no_more(case):
    folder = Path(os.environ.get("PRICEMAKER_DATA", ""), "germany-2019", "example_03")
    if not folder.is_dir():
        pytest.skip("set PRICEMAKER_DATA to a folder that holds germany-2019")
    results = sim.run(input=folder, days=2, reading={"study_case": case})
    load = pd.read_csv(folder / "demand_df.csv", nrows=2 * 96)["demand_EOM"]
    exports = pd.read_csv(folder / "exchanges_df.csv", nrows=2 * 96)["DE_ALL_export"]
    assert results.totals["served_mwh"].sum() == pytest.approx((load + exports).sum() / 4)
    assert results.summary["audit"]["violations"] == []
