import dataclasses
import math
from pathlib import Path

import pytest

from agents.assets import CostBlock, Generator, Load, Renewable, Store
from market_clearing.network import SYSTEM, Line
from sim.errors import InputError, InputWarning
from sim.inputs.loading import load_system, schema
from sim.inputs.reference import with_reference
from sim.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")

STORE = "name,charge_mw,discharge_mw,energy_mwh"
LINES = "name,from_bus,to_bus,reactance,capacity_mw\nl,north,south,0.1,\n"


def test_smallest_system_takes_the_defaults(load):
    system = load(generators="name,bus,capacity_mw,cost\ngas,x,50,60\ncoal,x,100,20\n")
    assert system.generators == (
        Generator(name="coal", owner="coal", capacity_mw=100, blocks=(CostBlock(100, 20),)),
        Generator(name="gas", owner="gas", capacity_mw=50, blocks=(CostBlock(50, 60),)),
    )
    assert system.loads == (Load(name="city", owner="city"),)
    assert system.network.buses == (SYSTEM,)
    assert system.forecast["city"].tolist() == [80, 120]
    assert (system.period_hours, system.actual, system.scenarios) == (1, None, ())


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (schema.GENERATORS, Generator),
        (schema.RENEWABLES, Renewable),
        (schema.STORAGE, Store),
        (schema.LOADS, Load),
        (schema.LINES, Line),
    ],
)
def test_schema_has_each_field_with_its_default(table, kind):
    derived = {
        "blocks",
        "must_run_mw",
        "consume_mw",
        "fuel",
        "bus",
        "gas_node",
        *([] if kind is Generator else ["gas_per_mwh"]),
    }
    for field in dataclasses.fields(kind):
        if field.name not in derived and field.default is not dataclasses.MISSING:
            columns = schema.LINKS.by_name | table.by_name  # a link is a `Line` too
            assert columns[field.name].default == field.default


def test_reference_is_current():
    pages = with_reference(Path(__file__).parents[4] / "docs" / "inputs.md")
    for page, text in pages.items():
        assert page.read_text(encoding="utf-8") == text, "run `make docs`"
    for table in schema.TABLES:
        assert "".join(pages.values()).count(f"### {table.file}\n") == 1


def test_network_of_lines_links_and_an_island(load):
    system = load(
        generators="name,bus,capacity_mw,cost\n01,NA,100,20\n",
        loads="name,bus\ncity,isle\n",
        lines=LINES,
        links="name,from_bus,to_bus,capacity_mw\ndc,south,NA,30\n",
        buses="name\nisle\n",
    )
    assert system.network.buses == ("NA", "isle", "north", "south")
    assert system.network.lines == (
        Line("dc", "south", "NA", None, 30),
        Line("l", "north", "south", 0.1, math.inf),
    )
    assert (system.generators[0].name, system.generators[0].bus) == ("01", "NA")


def test_blocks_are_sorted_and_absorb_rounding(load):
    system = load(
        generators="name,capacity_mw\ncoal,100\n",
        cost_blocks="generator,size_mw,cost\ncoal,33.33,30\ncoal,33.33,10\ncoal,33.33,20\n",
    )
    blocks = system.generators[0].blocks
    assert [block.cost for block in blocks] == [10, 20, 30]
    assert [block.size_mw for block in blocks] == pytest.approx([100 / 3] * 3)


def test_all_problems_come_at_once(refusal):
    problems = refusal(
        {"strategic": ["cole"]},
        generators="name,bus,capacity_mw,cost\n\ncoal,nort,-1,20\ngas,south,50,cheap\n",
        loads="name,bus\ncity,\n",
        lines=LINES,
        forecast="time,city\n2024-01-01 00:00,\n",
    )
    assert sorted(problem.split(": ")[0] for problem in problems) == [
        "forecast.csv, row 2, column city (at 2024-01-01 00:00)",
        "generators.csv, row 3, column bus",
        "generators.csv, row 3, column capacity_mw",
        "generators.csv, row 4, column cost",
        "loads.csv, row 2, column bus",
        "setting strategic",
    ]
    assert "Did you mean 'north'?" in "".join(problems)
    assert "Did you mean 'coal'?" in "".join(problems)


def test_a_broken_table_hides_no_other_problem_and_adds_none(refusal):
    problems = refusal({"strategic": ["coal"]}, generators="", forecast="time,city\nsoon,1\n")
    assert [problem.split(": ")[0] for problem in problems] == [
        "generators.csv",
        "forecast.csv, row 2, column time",
    ]


@pytest.mark.parametrize(
    ("table", "content", "expected"),
    [
        ("generators", "name,capacity_mw\na,1\nb,2", "column cost: this column is missing"),
        ("generators", "name,capacity_mw,cost\na,1,", "row 2, column cost: a value is required"),
        ("generators", "name,capacity_mw,cost\na,inf,1", "too large"),
        ("generators", "name,capacity_mw,cost\na,1,3001", "above the price cap of 3000"),
        ("generators", "name,capacity_mw,cost\na,1,-501", "below the price floor of -500"),
        ("generators", "name,capacity_mw,cost\ncity,1,1", "already the name in generators.csv"),
        ("generators", "name,capacity_mw,cost\ntime,1,1", "reserved"),
        ("generators", "name,capacity_mw,cost\na,1,1\nb,2,1\nTotal,3,2", "sums the others"),
        ("generators", "name,capacity_mw,cost,Cost\na,1,1,2", "appears twice"),
        ("generators", None, "no generator or renewable"),
        ("forecast", None, "forecast.csv: this file is missing"),
        ("loads", "name,owner\ncity,system_operator", "column owner: the name"),
        ("loads", "name,bid_price\ncity,5000", "column bid_price: 5000 is above"),
        ("storage", f"{STORE},charge_efficiency\ns,1,1,1,90", "For 90%, write 0.9"),
        ("storage", f"{STORE},initial_mwh\ns,1,1,1,2", "above its energy_mwh"),
        ("storage", f"{STORE},reversible\ns,1,1,1,maybe", "neither true nor false"),
        ("cost_blocks", "generator,size_mw,cost\ncoal,90,1", "sum to 90 MW"),
        ("cost_blocks", "generator,size_mw,cost\ncoal,110,1", "sum to 110 MW"),
        ("cost_blocks", "generator,size_mw,cost\ncoal,50,1\ncoal,50,4000", "row 3, column cost"),
        ("cost_blocks", "generator,size_mw,cost\nCoal,100,1", "Did you mean 'coal'?"),
    ],
)
def test_one_fault_gives_one_problem(refusal, table, content, expected):
    (problem,) = refusal(**{table: content})
    assert expected in problem


@pytest.mark.parametrize(
    ("table", "content", "expected"),
    [
        ("loads", "name,bid_prize\ncity,1", "unknown column.*Did you mean 'bid_price'"),
        ("generators", "name,capacity_mw,cost,min_mw\na,1,1,1", "min_mw: not used"),
        ("storages", "name", "unknown table.*Did you mean 'storage.csv'"),
        ("gas_loads", "name\nhomes", "gas_loads.csv: not used"),
    ],
)
def test_what_is_not_used_is_named(load, table, content, expected):
    with pytest.warns(InputWarning, match=expected):
        load(**{table: content})


def test_a_mistyped_folder_gets_a_suggestion(tmp_path):
    (tmp_path / "my_system").mkdir()
    with pytest.raises(InputError, match="Did you mean 'my_system'"):
        load_system(Settings(input=tmp_path / "mysystem"))


def test_subtotals_and_totals_in_any_of_several_languages_are_refused(refusal):
    rows = "a,10,1\nb,20,1\nSubtotal,30,1\nTotal CCGT,5,1\nGesamt,35,1\n"
    problems = refusal(generators=f"name,capacity_mw,cost\n{rows}")
    assert [problem.split(",")[1] for problem in problems] == [" row 4", " row 6"]


def test_buses_that_differ_only_in_case_give_a_warning(load):
    with pytest.warns(InputWarning, match="'Mitte' and 'mitte' are two buses"):
        system = load(
            {"units": {"*": {"bus": "a"}}},
            lines="name,from_bus,to_bus,reactance\nx,a,Mitte,1\ny,mitte,b,1\n",
        )
    assert system.network.islands == 2
