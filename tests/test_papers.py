"""Published results, through the real clearings."""

import pytest
from systems import Run, generator, system

import sim
from agents.assets import Renewable


def profit(results, owner, behaviour="strategic"):
    return results.summary["behaviours"][behaviour]["owners"][owner]["profit"]


@pytest.mark.parametrize("method", ["auto", "kkt"])
def test_nasrolahpour_case_1(method):
    results = sim.run(scenario="nasrolahpour_1", compare=False, strategy={"method": method})
    assert profit(results, "acme") == pytest.approx(4480, rel=1e-4)
    assert list(results.prices.price[16:20]) == [90] * 4


def test_nasrolahpour_case_1_with_the_misprinted_capacity():
    results = sim.run(scenario="nasrolahpour_1", units={"G2": {"capacity_mw": 50}})
    assert profit(results, "acme") == pytest.approx(3360, rel=1e-4)


@pytest.mark.parametrize("withholding", ["physical", "economic"])
@pytest.mark.parametrize(
    ("load", "wind", "sold", "price"), [(580, 150, 135, 135), (570, 280, 275, 108)]
)
def test_dimitriadis_chapter_5_hours(load, wind, sold, price, withholding):
    table = [(310, 160), (280, 150), (110, 95), (185, 80), (150, 108), (200, 135)]
    units = [generator(f"I{number}", *row) for number, row in enumerate(table, start=1)]
    units.append(Renewable(name="wind", owner="aggregator", capacity_mw=300))
    grid = system(units, {"load": [load], "wind": [wind]})
    run = Run(grid, strategic=["aggregator"], strategy={"withholding": withholding})
    assert run.price() == [price]
    assert run.profit("aggregator") == pytest.approx(sold * price, rel=1e-4)
