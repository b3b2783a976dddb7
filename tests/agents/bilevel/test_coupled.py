"""One price-maker, where rivals' ramps or stores tie the periods together."""

import numpy as np
import pandas as pd
import pytest
from cases import coupled
from systems import CASES, case, gain

import sim

KNOWN = pd.read_csv(CASES / "coupled.csv", index_col="seed")


def share_of_best_gain(seed, folder):
    results = sim.run(input=coupled.write(seed, folder / str(seed)), compare=False)
    taking, best = KNOWN.loc[seed, ["price_taker", "best"]]
    found = results.decisions.realised_profit.sum()
    return 1.0 if found >= best - 1e-4 * abs(best) else (found - taking) / (best - taking)


@pytest.mark.parametrize("seed", [2, 35])
def test_line_searches_find_gains_that_no_single_period_shows(seed, tmp_path):
    assert share_of_best_gain(seed, tmp_path) >= 0.8


@pytest.mark.slow
def test_the_best_known_gains_are_nearly_reached(tmp_path):
    shares = [share_of_best_gain(seed, tmp_path) for seed in KNOWN.index]
    assert np.mean(shares) >= 0.98
    assert min(shares) >= 0.8


def test_a_whole_day_of_ramps():
    results = case("coupled-day", strategic=["me"], markets={"price_cap": 300, "price_floor": -100})
    assert gain(results, "me") >= 4288
