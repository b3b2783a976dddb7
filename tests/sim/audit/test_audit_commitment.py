"""A peaker runs from 22:00 to 04:00. The second day is then audited against changed rules."""

from dataclasses import replace

import pytest
from systems import generator, system

from agents.assets import CommittedGenerator, CostBlock
from sim.audit import audit_day
from sim.model import MarketModel
from sim.settings import Settings

SETTINGS = Settings(markets={"day_ahead": {"commitment": True}}, strategy={"lookahead_hours": 0})
PEAKER = CommittedGenerator(
    name="peaker",
    owner="peaker",
    capacity_mw=50,
    blocks=(CostBlock(50, 60),),
    initial_mw=0,
    min_mw=20,
    min_up_h=6,
    no_load_cost=7,
)


def grid(**changes):
    load = [80] * 22 + [120] * 2 + [80] * 20 + [130] * 4
    return system([generator("base", 100, 10), replace(PEAKER, **changes)], {"town": load})


@pytest.fixture(scope="module")
def days():
    model, days = MarketModel(grid(), SETTINGS, "price_taker"), []
    for _ in model.days:
        model.step()
        days.append(model.tables)
    return days


def test_the_true_rules_are_kept(days):
    assert audit_day(grid(), SETTINGS, days[1], days[0]) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_up_h": 7}, "before a switch is 6"),
        ({"min_down_h": 17}, "before a switch is 16"),
        ({"min_mw": 25}, "output is 20"),
        ({"start_mw": 25}, "ramp is 30"),
        ({"must_run": True}, "commitment is 0"),
        ({"start_cost": 5}, "commitment_cost is 7, but should be 12"),
        ({"stop_cost": 5}, "commitment_cost is 0, but should be 5"),
    ],
)
def test_a_broken_rule_is_found(days, changes, message):
    assert message in "\n".join(audit_day(grid(**changes), SETTINGS, days[1], days[0]))


def test_negative_uplift_is_found(days):
    ledger = days[1]["ledger"].copy()
    ledger.loc[ledger.item.str.startswith("uplift"), "amount"] *= -1
    found = audit_day(grid(), SETTINGS, {**days[1], "ledger": ledger}, days[0])
    assert "peaker: uplift is -" in "\n".join(found)
