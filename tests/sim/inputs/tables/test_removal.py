"""Removing units and lines, and the islands that this may leave."""

import pytest

import sim
from sim.command.overrides import parse_overrides
from sim.config import resolve_settings
from sim.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error")

TWO_BUSES = {
    "generators": "name,bus,capacity_mw,cost\ncheap,north,100,10\ndear,south,100,30\n",
    "loads": "name,bus\ncity,south\n",
    "forecast": "time,city\n2024-01-01 00:00,80\n",
}
LINES = "name,from_bus,to_bus,reactance,capacity_mw\none,north,south,0.1,50\ntwo,north,south,0.1,50"
BUSES = "name\nnorth\nsouth\n"


def cost(**settings):
    return sim.run(**settings).totals["production_cost"].sum()


def test_listed_buses_without_lines_are_islands(folder, tmp_path):
    path = folder(**TWO_BUSES, buses=BUSES)
    assert cost(input=path, out=tmp_path / "out") == pytest.approx(80 * 30)


def test_unlisted_buses_without_lines_share_a_price(folder):
    with pytest.warns(InputWarning, match="the buses north, south share one price"):
        assert cost(input=folder(**TWO_BUSES)) == pytest.approx(80 * 10)


def test_buses_that_no_unit_names_are_not_used(load):
    with pytest.warns(InputWarning, match="buses.csv: not used"):
        assert load(buses=BUSES).network.buses == ("system",)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("units.two=null", 50 * 10 + 30 * 30),
        ("units.???=null", 80 * 30),
        ("units={cheap:null}", 80 * 30),
        ("units.two.remove=false", 80 * 10),
    ],
)
def test_removal(folder, edit, expected):
    given = {key: value for key, (value,) in parse_overrides([edit], sweep=False).items()}
    assert cost(input=folder(**TWO_BUSES, lines=LINES), **given) == pytest.approx(expected)


def test_the_command_removes_what_the_inputs_settings_add(folder):
    path = folder(**TWO_BUSES, lines=LINES)
    (path / "settings.yaml").write_text(
        "units: {free: {bus: south, capacity_mw: 80, cost: 0}, two: null}\nowners: {us: [free]}"
    )
    assert cost(input=path) == 0
    assert cost(input=path, units={"free": None}) == pytest.approx(1400)
    assert resolve_settings({"input": path, "units.two.remove": "false"}).units["two"] == {
        "remove": False
    }


def test_all_that_belongs_to_a_unit_goes_with_it(load):
    system = load(
        {"units": {"coal": None, "town": None}},
        generators="name,capacity_mw,cost,fuel,efficiency\ncoal,100,,lignite,0.4\ngas,50,60,,\n",
        cost_blocks="generator,size_mw,cost\ncoal,100,2\n",
        start_costs="generator,hours_off,cost\ncoal,0,2\n",
        loads="name\ncity\ntown\n",
        forecast="time,city,town\n2024-01-01 00:00,80,5\n",
        costs="time,coal\n2024-01-01 00:00,3\n",
        fuel_prices="time,lignite\n2024-01-01 00:00,3\n",
        availability="time,coal\n2024-01-01 00:00,0.5\n",
        outages="unit,start,end,forced\ncoal,2024-01-01,2024-01-02,true\n",
    )
    assert [unit.name for unit in system.units] == ["gas", "city"]
    assert list(system.forecast.columns) == ["city"]
    assert (system.costs, system.availability, system.outages) == (None, None, ())


def test_gas_nodes_stay_apart_without_their_pipeline(folder):
    path = folder(
        gas_suppliers="name,gas_node,capacity,cost\nfar,x,10,1\nnear,y,10,7\n",
        gas_loads="name,gas_node\nhomes,y\n",
        pipelines="name,from_node,to_node\npipe,x,y\n",
        forecast="time,city,homes\n2024-01-01 00:00,0,4\n",
    )
    assert cost(input=path, units={"pipe": None}) == pytest.approx(4 * 7)


def test_an_edit_of_what_is_already_removed_is_named(load):
    with pytest.warns(InputWarning, match="an earlier entry removes 'coal'"):
        load({"units": {"c?al": None, "coal": {"cost": 1}}})


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ({"tw": None}, "'tw' matches no unit or line. Correct or remove it. Did you mean 'two'?"),
        ({"x*": None}, "'x*' matches no unit or line"),
        ({"two": {"remove": "soon"}}, "neither true nor false"),
        ({"city": None}, "there is no load"),
        ({"dear": None}, "'dear' is ambiguous"),
    ],
)
def test_faults(refusal, units, expected):
    (problem,) = refusal({"units": units}, **TWO_BUSES, lines=LINES + "\ndear,north,south,1,1")
    assert expected in problem
