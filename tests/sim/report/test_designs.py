"""Zones, local market power and virtual bids in a run's report."""

from pathlib import Path

import pytest

import sim
from sim.command.comparison import show_results
from sim.report.sections import sections
from sim.report.view import RunView

TESTS = Path(__file__).parents[2]
NEW = {"Redispatch", "Most congested borders", "Local market power", "Virtual bids"}


def parts(results):
    return {part.title: part for section in sections(RunView(results)) for part in section.parts}


def rows(table):
    return {row.label: row.cells for row in table.rows}


def test_a_zonal_run_shows_redispatch_and_the_real_lines(capsys):
    results = sim.run(scenario="redispatch_game", markets="zonal")
    found = parts(results)
    moved = {trace.stackgroup: list(trace.y) for trace in found["Redispatch"].figure.data}
    assert moved == {"up": pytest.approx([10_000] * 24), "down": pytest.approx([-10_000] * 24)}
    assert list(found["Most congested lines"].figure.data[0].x) == [100]
    network = found["Congestion on the network"]
    assert list(network.figure.data[-1].marker.color) == [30, 60]
    assert "shadow prices" in network.caption
    assert "Most congested borders" not in found
    assert rows(found["Whole system"])["Redispatch cost"] == ["4,800,000"]
    show_results(results)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Redispatch (MWh) 240,000 Cost 4,800,000 Curtailed (MWh) 0" in printed


def test_a_pivotal_owner_is_listed_with_its_line():
    # The south needs 20 of its 25 GW, and 8 are this owner's.
    owner = {"owners": {"me": ["gas_4[1-8]"]}, "strategic": ["me"], "compare": False}
    found = parts(sim.run(scenario="redispatch_game", markets="three_pivotal", **owner))
    assert rows(found["Local market power"])["me"] == ["north_south", *["100.0%"] * 3]
    assert NEW & set(found) == {"Local market power"}


@pytest.mark.filterwarnings("ignore:.*virtual bidders learn")
def test_virtual_positions_stand_beside_the_gap():
    settings = {"markets.virtual_mw": 200, "weather.error.load": 0.03}
    results = sim.run(input=TESTS / "cases/two-settlements", days=4, **settings)
    position, gap = parts(results)["Virtual bids"].figure.data
    sold = results.awards.query("market == 'day_ahead' and owner == 'virtual'")["quantity"]
    prices = results.prices.pivot(index="time", columns="market", values="price")
    assert sold.any()
    assert list(position.y) == pytest.approx(list(sold))
    assert list(gap.y) == pytest.approx(list(prices["day_ahead"] - prices["balancing"]))


def test_a_run_of_format_1_shows_none_of_it(capsys):
    results = sim.load(TESTS / "sim/stored/format_1")
    found = parts(results)
    assert not NEW & set(found)
    assert "Redispatch cost" not in rows(found["Whole system"])
    show_results(results)
    assert "Redispatch" not in capsys.readouterr().out
