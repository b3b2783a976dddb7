"""An exported auction, read and solved by HiGHS alone."""

import highspy
import pytest
from systems import generator, store, system

import sim
from sim.command.cli import execute
from sim.model import MarketModel
from sim.settings import Settings


def solved(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    model = highs.getLp()
    values = dict(zip(model.col_names_, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue(), values, model.row_names_


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_file_has_the_days_cost_and_readable_names(tmp_path, suffix):
    units = [generator("base load", 100, 10), generator("base-load", 50, 50), store(mw=10, mwh=5)]
    model = MarketModel(system(units, {"Zürich": [80, 130]}, hours=0.5), Settings(), "price_taker")
    model.step()
    model.write_auction(tmp_path / f"day{suffix}")
    cost, values, rows = solved(tmp_path / f"day{suffix}")
    assert cost == pytest.approx(0.5 * (90 * 10 + 100 * 10 + 20 * 50))
    assert values["discharge(store,1)"] == pytest.approx(10)
    assert values["block_1.2(base_load,1)"] == pytest.approx(20)
    assert {"balance_day_ahead(system,0)", "energy_balance(store,1)"} <= set(rows)


def test_the_command_writes_any_days_auction_as_it_was_bid(tmp_path):
    words = ["scenario=pjm5", "days=2", "task=auction", f"out={tmp_path / 'day.lp'}"]
    assert execute(words) == 0
    cleared = sim.run(scenario="pjm5", days=2, compare=False).clearings
    assert solved(tmp_path / "day.lp")[0] == pytest.approx(cleared.cost.iloc[-1], rel=1e-6)
    assert execute(words) == 2  # it does not overwrite


def test_what_cannot_be_written_is_refused(tmp_path):
    model = sim.build_model(scenario="nasrolahpour_1")
    for arguments, cause in [
        (["day.lp"], "step"),
        (["day.txt"], "must end in .lp or .mps"),
        (["day.lp", "gas"], "no market 'gas'"),
    ]:
        with pytest.raises(sim.InputError, match=cause):
            model.write_auction(tmp_path / arguments[0], *arguments[1:])
