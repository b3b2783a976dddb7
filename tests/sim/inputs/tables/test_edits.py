import math

import pytest

from agents.assets import CostBlock, Store
from market_clearing.network import Line

pytestmark = pytest.mark.filterwarnings("error")

GRID = {
    "generators": "name,bus,capacity_mw,cost,ramp_mw_per_h\n1 coal,1,100,,9\n1 gas,1,50,60,9\n",
    "cost_blocks": "generator,size_mw,cost\n1 coal,60,20\n1 coal,40,30\n",
    "renewables": "name,bus,owner,capacity_mw\nwind,313,green,30\n",
    "loads": "name,bus\ncity,313\n",
    "lines": "name,from_bus,to_bus,reactance\nl,1,313,0.1\n",
    "forecast": "time,city,wind\n2024-01-01 00:00,80,12\n",
    "actual": "time,wind\n2024-01-01 00:00,30\n",
    "costs": "time,1 coal\n2024-01-01 00:00,22\n",
}
STORE = {"bus": 313, "charge_mw": 3, "discharge_mw": 4, "energy_mwh": 12}


def test_new_rows_go_to_the_table_that_their_columns_fit(load):
    units = {
        "big": STORE | {"owner": "acme"},
        "peaker": {"bus": 7, "capacity_mw": 5, "cost": 99},
        "dc": {"from_bus": 1, "to_bus": 7},
    }
    system = load({"units": units, "strategic": ["acme"]}, **GRID)
    assert system.stores == (Store(**STORE | {"name": "big", "owner": "acme", "bus": "313"}),)
    assert system.generators[-1].blocks == (CostBlock(5, 99),)
    assert system.network.lines[0] == Line("dc", "1", "7")


def test_capacity_scales_blocks_and_cost_shifts_them(load):
    system = load({"units": {"1 coal": {"capacity_mw": 50, "cost": 25}}}, **GRID)
    assert system.generators[0].blocks == (CostBlock(30, 25), CostBlock(20, 35))
    assert system.costs["1 coal"].tolist() == [27]


def test_series_follow_copies_and_capacities(load):
    units = {
        "wind": {"capacity_mw": 15},
        "farm": {"like": "wind", "capacity_mw": 60},
        "town": {"like": "city", "scale": 0.25},
    }
    system = load({"units": units}, **GRID)
    assert system.forecast.iloc[0].to_dict() == {"city": 80, "farm": 24, "town": 20, "wind": 6}
    assert system.actual.iloc[0].to_dict() == {"city": 80, "farm": 60, "town": 20, "wind": 15}
    assert [(unit.owner, unit.bus) for unit in system.renewables] == [
        ("farm", "313"),
        ("green", "313"),
    ]


def test_a_pattern_changes_what_has_the_column(load):
    system = load({"units": {"*": {"ramp_mw_per_h": None}}}, **GRID)
    assert [unit.ramp_mw_per_h for unit in system.generators] == [math.inf, math.inf]


def test_a_pattern_shares_out_columns_that_no_table_has_together(load):
    system = load({"units": {"*": {"subsidy": 7, "up_cost": 2}}}, **GRID)
    assert [unit.up_cost for unit in system.generators] == [2, 2]
    assert [unit.subsidy for unit in system.renewables] == [7]


def test_owners_regroup(load):
    system = load({"owners": {"acme": ["1 *", "1 gas", "wind"]}}, **GRID)
    assert system.owners == ["acme", "city"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"units": {"wind": {"capacity_mw": -1}}}, "units.wind.capacity_mw: -1 is out of range"),
        ({"units": {"wind": {"capacity_mw": [1]}}}, "[1] is not a number"),
        ({"units": {"wind": {"capacity_mw": None}}}, "a value is required"),
        ({"units": {"wind": {"capacity": 1}}}, "Did you mean 'capacity_mw'?"),
        ({"units": {"wind": {"energy_mwh": 1}}}, "has no column energy_mwh"),
        ({"units": {"wnd": {"capacity_mw": 1}}}, "Did you mean 'wind'?"),
        ({"units": {"x*": {"cost": 1}}}, "matches no unit"),
        ({"units": {"town": {"bus": 1}}}, "`like: NAME`"),
        ({"units": {"farm": {"like": "wnd"}}}, "Did you mean 'wind'?"),
        ({"units": {"big": STORE | {"bus": 31}}}, "units.big.bus: unknown bus '31'"),
        ({"units": {"1 gas": {"cost": 4000}}}, "units.1 gas.cost: 4000 is above"),
        ({"owners": {"a": ["x*"]}}, "owners.a: 'x*' matches no unit"),
        ({"owners": {"a": ["1 *"], "b": ["1 gas"]}}, "1 gas is also claimed by owners.a"),
        ({"owners": {"system_operator": ["wind"]}}, "reserved"),
        ({"self_schedule": ["wind"]}, "name its owner, 'green'"),
    ],
)
def test_faulty_edits_name_the_setting(refusal, settings, expected):
    (problem,) = refusal(settings, **GRID)
    assert problem.startswith("setting ")
    assert expected in problem
