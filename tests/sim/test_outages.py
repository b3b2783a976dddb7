import numpy as np
import pandas as pd
import pytest

from agents.assets import CostBlock, Generator
from market_clearing.network import Network
from sim.settings import Settings
from sim.system import System
from sim.weather import run_window

HOUR = pd.Timedelta(hours=1)


def drawn(names=("a",), rate=0.2, repair_h=10, zone=None, **settings):
    blocks = (CostBlock(1, 1),)
    fields = {"capacity_mw": 1, "blocks": blocks, "forced_outage_rate": rate, "repair_h": repair_h}
    system = System(
        network=Network(),
        generators=tuple(Generator(name=name, owner=name, **fields) for name in names),
        period_hours=1,
        forecast=pd.DataFrame(index=pd.date_range("2024-01-01", periods=24, freq="h", tz=zone)),
    )
    return run_window(
        system, Settings(**{"days": 60, "weather": {"extend": True}} | settings)
    ).outages


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "repair_h"), [(0.2, 10), (0.05, 2), (0.6, 0.5)])
def test_the_share_of_time_out_is_the_rate(rate, repair_h):
    lengths = [(x.end - x.start) / HOUR for x in drawn(rate=rate, repair_h=repair_h, days=7300)]
    assert sum(lengths) / (7300 * 24) == pytest.approx(rate, rel=0.06)
    # Seen once an hour, a unit that is out is back the next time with this chance.
    back = (1 - rate) * (1 - np.exp(-1 / (repair_h * (1 - rate))))
    assert np.mean(lengths) == pytest.approx(1 / back, rel=0.06)


def test_a_run_may_begin_in_an_outage():
    outages = drawn([str(n) for n in range(1000)], repair_h=500, days=1)
    begun = sum(outage.start < pd.Timestamp("2024-01-01") for outage in outages)
    assert begun == pytest.approx(200, abs=40)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("repair_h", [0.25, 10, 300])
def test_outages_do_not_depend_on_the_window(zone, repair_h):
    whole = drawn(rate=0.5, repair_h=repair_h, zone=zone, days=200)
    start, end = pd.Timestamp("2024-03-25", tz=zone), pd.Timestamp("2024-05-04", tz=zone)
    expected = tuple(outage for outage in whole if outage.end > start and outage.start < end)
    assert expected
    assert drawn(rate=0.5, repair_h=repair_h, zone=zone, start=start.date(), days=40) == expected


def test_outages_depend_on_the_seed_and_the_name_only():
    together = drawn(["b", "a"])
    assert tuple(outage for outage in together if outage.unit == "a") == drawn()
    assert [outage.start for outage in drawn(["b"])] != [outage.start for outage in drawn()]
    assert drawn(seed=1) != drawn()


def test_drawing_can_be_turned_off():
    assert drawn(weather={"extend": True, "outages": False}) == ()
