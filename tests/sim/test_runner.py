import json

import pandas as pd
import pyarrow.parquet as pq
import pytest
from duopoly import DEMAND_MWH, PRICE_MAKER_PROFIT, write_duopoly

import sim
from sim.analysis.behaviours import behaviours
from sim.config import resolve_settings
from sim.runner import simulate
from sim.settings import Settings
from sim.stored.tables import COLUMNS


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    return write_duopoly(tmp_path_factory.mktemp("runner") / "duopoly")


@pytest.fixture(scope="module")
def stored(system):
    return sim.run(input=system, strategic="acme", out=system.parent / "out")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"compare": False}, ("price_taker",)),
        ({"self_schedule": ["a"]}, ("strategic", "price_taker")),
        ({"strategic": ["a"], "compare": False}, ("strategic",)),
    ],
)
def test_which_behaviours_run(settings, expected):
    assert behaviours(Settings(**settings)) == expected


def test_summary_matches_hand_calculation(stored):
    strategic, taker = stored.summary["behaviours"].values()
    assert strategic["owners"]["acme"]["profit"] == pytest.approx(PRICE_MAKER_PROFIT, rel=1e-3)
    assert strategic["consumer_payments"] == pytest.approx(50 * DEMAND_MWH, rel=1e-3)
    assert taker["production_cost"] == pytest.approx(10 * DEMAND_MWH)
    assert taker["emissions_t"] == pytest.approx(0.5 * DEMAND_MWH)
    assert taker["owners"]["rival"] == {"profit": 0}
    assert stored.summary["audit"] == {"days_checked": 2, "violations": []}
    assert (stored.config["start"], stored.config["days"]) == ("2030-01-01", 2)


def test_folder_holds_one_file_per_table(stored):
    tables = {f"{name}.parquet" for name in COLUMNS}
    files = {path.name for path in stored.folder.iterdir()}
    assert files == {
        "config.yaml",
        "summary.json",
        "report.html",
        "checkpoint.json",
        "provenance.json",
        *tables,
    }
    pd.testing.assert_frame_equal(pd.read_parquet(stored.folder / "prices.parquet"), stored.prices)


def test_an_empty_table_keeps_its_types(stored):
    schema = pq.read_schema(stored.folder / "storage.parquet")
    assert stored.storage.empty
    assert list(map(str, schema.types)) == ["string", "timestamp[us]", "string", "double", "double"]


def test_without_out_nothing_is_written(system, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = sim.run(input=system, strategic=["acme"])
    loaded = sim.load(stored.folder)
    assert (results.folder, list(tmp_path.iterdir())) == (None, [])
    assert results.summary == loaded.summary
    for name in COLUMNS.keys() - {"decisions"}:  # which holds timings
        pd.testing.assert_frame_equal(results[name], getattr(loaded, name))


def test_times_keep_their_zone(system):
    prices = sim.run(input=system, days=1, timezone="Europe/Paris").prices
    assert prices["time"].iloc[0].isoformat() == "2030-01-01T00:00:00+01:00"


def test_interrupted_run_opens_and_can_be_overwritten(system, tmp_path):
    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(resolve_settings({"input": system, "out": tmp_path}), interrupt)
    partial = sim.load(tmp_path)
    assert (partial.summary["days_completed"], partial.summary["days_planned"]) == (1, 2)
    assert partial.totals["served_mwh"].sum() == pytest.approx(24 * 60)

    (tmp_path / "notes.parquet").write_text("mine")
    with pytest.raises(sim.InputError, match="overwrite=true"):
        sim.run(input=system, out=tmp_path)
    with pytest.raises(sim.InputError, match="nobody"):
        sim.run(input=system, out=tmp_path, overwrite=True, strategic="nobody")
    assert sim.load(tmp_path).summary == partial.summary

    sim.run(input=system, out=tmp_path, overwrite=True, start="2030-01-02")
    assert sim.load(tmp_path).totals["served_mwh"].sum() == pytest.approx(24 * 80)
    assert (tmp_path / "notes.parquet").read_text() == "mine"


def test_audit_sees_each_behaviours_own_previous_day(system, monkeypatch):
    def audit(system, settings, tables, previous):
        if previous is None:
            return []
        return [f"after {previous['totals']['behaviour'][0]}"]

    monkeypatch.setattr("sim.runner.audit_day", audit)
    with pytest.warns(RuntimeWarning, match="2 violation"):
        results = sim.run(input=system, strategic="acme")
    assert results.summary["audit"]["violations"] == [
        "2030-01-02, strategic: after strategic",
        "2030-01-02, price_taker: after price_taker",
    ]


def test_load_refuses_what_it_cannot_read(tmp_path):
    with pytest.raises(sim.InputError, match=r"summary\.json is missing"):
        sim.load(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(sim.InputError, match=r"format 99.*Upgrade"):
        sim.load(tmp_path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"self_schedule": ["G1"], "markets.remedies.offer_cap": 5},
            "only strategic owners, not G1",
        ),
        ({"investment.operator": True}, "no store can come on line within 1 days"),
    ],
)
def test_settings_that_would_do_nothing_give_a_warning(settings, message):
    with pytest.warns(sim.InputWarning, match=message):
        sim.build_model(scenario="nasrolahpour_1", **settings)
