import numpy as np
import pytest

import sim
from sim.engine.scenarios import backward_reduction, fast_forward_selection, reduced

POINTS = np.c_[[0.0, 1, 2, 10, 13]]
ODDS = np.array([0.1, 0.4, 0.1, 0.3, 0.1])


@pytest.mark.parametrize("select", [fast_forward_selection, backward_reduction])
def test_each_cluster_keeps_its_likeliest_point_and_all_its_probability(select):
    kept, probabilities = reduced(POINTS, np.array([0.1, 0.45, 0.1, 0.25, 0.1]), 2, select)
    assert list(kept) == [1, 3]
    assert probabilities == pytest.approx([0.65, 0.35])


def test_backward_reduction_drops_the_cheapest_move_first():
    # Dropping moves 0.1, 0.4, 0.1, 0.9 or 0.3 of probability times distance.
    assert list(reduced(POINTS, ODDS, 3, backward_reduction)[0]) == [1, 3, 4]


def test_scenarios_need_a_source():
    with pytest.raises(sim.InputError, match=r"strategy\.scenarios: there is nothing to draw"):
        sim.run(scenario="nasrolahpour_2", strategy={"scenarios": 4})
