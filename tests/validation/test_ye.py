"""Ye et al. (2019): markups under unit commitment.

Profits marked as computed come from a separate model of the paper's clearing, solved to zero gap.
"""

import shutil

import pandas as pd
import pytest

import sim
from sim.config import resolve_settings

TRUTHFUL = {4: 1_494_219, 5: 330_684}  # computed

# Table V's benchmark case, in which producer 5 marks up by 1.1226.
PRICES = [
    *(40.70, 72.84, 72.84, 40.70, 39.60, 41.80, 115.63, 123.51, 135.60, 115.63, 115.63, 115.63),
    *(
        111.42,
        111.42,
        111.42,
        115.25,
        135.60,
        135.60,
        126.24,
        123.51,
        115.63,
        105.07,
        121.01,
        41.80,
    ),
]


@pytest.fixture
def marked_up(tmp_path):
    """Clear the day with one producer's blocks scaled, for its true profit and the prices."""

    def clear(producer, markup):
        name = f"producer_{producer}"
        shutil.copytree(resolve_settings({"scenario": "ye"}).input, tmp_path, dirs_exist_ok=True)
        blocks = pd.read_csv(tmp_path / "cost_blocks.csv")
        own = blocks[blocks.generator == name]
        blocks.loc[own.index, "cost"] *= markup
        blocks.to_csv(tmp_path / "cost_blocks.csv", index=False)
        run = sim.run(input=tmp_path, markets={"day_ahead": {"commitment": True, "uplift": "none"}})

        sold = run.awards.query("market == 'day_ahead' and unit == @name").quantity
        starts = own.size_mw.cumsum() - own.size_mw
        true_cost = sum(((mw - starts).clip(0, own.size_mw) * own.cost).sum() for mw in sold)
        [behaviour] = run.summary["behaviours"].values()
        profit = behaviour["owners"][name]["profit"] + (markup - 1) * true_cost
        return profit, list(run.prices.query("market == 'day_ahead'").price)

    return clear


def best_bid(producer, **strategy):
    run = sim.run(
        scenario="ye", strategic=[f"producer_{producer}"], compare=False, strategy=strategy
    )
    [decision] = run.decisions.itertuples()
    assert decision.realised_profit == pytest.approx(decision.anticipated_profit)
    return decision


@pytest.mark.parametrize(
    ("producer", "markup", "profit"),
    [
        (4, 1.0, TRUTHFUL[4]),
        (4, 1.1318, 1_484_327),  # Table VI
        (4, 1.64, 630_636),  # Table II
        (5, 1.0, TRUTHFUL[5]),
        (5, 1.1904, 412_241),  # Table VII
        (5, 1.203, 427_683),  # Table III
    ],
)
def test_profits_at_fixed_markups(marked_up, producer, markup, profit):
    assert marked_up(producer, markup)[0] == pytest.approx(profit, rel=1e-3)


def test_the_prices_of_table_v(marked_up):
    assert marked_up(5, 1.1226)[1] == pytest.approx(PRICES, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(("producer", "least"), [(4, 1_526_000), (5, 427_300)])
def test_the_default_method_comes_close_to_the_best_computed_profit(producer, least):
    assert best_bid(producer).realised_profit >= least


def test_producer_5_gains_by_overstating_its_no_load_cost():
    gain = best_bid(5, markup_on="no_load").realised_profit / TRUTHFUL[5] - 1
    assert gain == pytest.approx(0.0524, abs=5e-4)


def test_the_audit_is_clean_across_midnight():
    assert sim.run(scenario="ye", days=2, strategic=[]).summary["audit"]["violations"] == []
