import datetime
from pathlib import Path

import numpy as np
import pytest
from hydra import compose, initialize_config_dir

from sim.config import resolve_settings
from sim.config.presets import GROUPS, describe
from sim.config.reference import settings_page
from sim.errors import InputError
from sim.settings import Settings


def with_file(folder, text, **given):
    (folder / "settings.yaml").write_text(text, encoding="utf-8")
    return resolve_settings({"input": folder, **given})


def test_default_scenario_opens_five_markets():
    settings = resolve_settings({"input": None, "scenario": None})
    assert settings.scenario == "oligopoly"
    assert (settings.input / "generators.csv").exists()


def test_nothing_of_the_default_scenario_reaches_an_input(tmp_path):
    assert resolve_settings({"input": tmp_path}) == Settings(input=tmp_path)


def test_file_then_preset_then_command_line(tmp_path):
    text = "seed: 5\nsolver: {time_limit_s: 1, mip_gap: 0.5}\nmarkets.price_cap: 400\n"
    settings = with_file(tmp_path, text, solver="quick", **{"solver.mip_gap": "0.2"})
    assert (settings.seed, settings.markets.price_cap) == (5, 400)
    assert (settings.solver.time_limit_s, settings.solver.mip_gap) == (10, 0.2)


def test_one_key_leaves_the_rest_of_a_scenarios_section():
    default = resolve_settings({}).weather.error
    changed = resolve_settings({"weather": {"error.load": 0.5}}).weather.error
    assert (changed.load, changed.wind) == (0.5, default.wind)
    assert default.wind > 0


def test_file_is_plain_text_without_interpolation(tmp_path):
    text = "strategic: [01, 101_1, NO, '${oc.env:HOME}']\nstart: 2020-07-06\nperiod_minutes: 15\n"
    settings = with_file(tmp_path, text)
    assert settings.strategic == ("01", "101_1", "NO", "${oc.env:HOME}")
    assert (settings.start, settings.period_minutes) == (datetime.date(2020, 7, 6), 15)


def test_names_with_dots_and_columns_that_look_like_numbers():
    given = {
        "units.St. Louis.bus": "01",
        "units": {"St. Louis": {"cost": "1.50", "reversible": "true"}},
        "owners.A.B": "x",
        "seed": np.int64(3),
    }
    settings = resolve_settings(given)
    assert settings.units == {"St. Louis": {"bus": "01", "cost": 1.5, "reversible": True}}
    assert (settings.owners, settings.seed) == ({"A.B": ("x",)}, 3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dayz": 1}, "command line: dayz: no such setting. Did you mean days?"),
        ({"market.price_cap": 1}, "Did you mean markets.price_cap"),
        ({"markets.reserve.load_shar": 1}, "Did you mean markets.reserve.load_share?"),
        ({"price_cap": 1}, "Did you mean markets.price_cap"),
        ({"days": "0"}, "days cannot be 0: it should be greater than or equal to 1"),
        ({"days.x": 1}, "days has no keys"),
        ({"start": "6/7/2020"}, "written like 2020-07-06"),
        ({"strategy.withholding": "econmic"}, "Did you mean 'economic'?"),
        ({"markets.price_cap": "nan"}, "finite"),
        ({"scenario": "pjm"}, "no such scenario. Did you mean 'pjm5'?"),
        ({"markets": "reserve-first"}, "no such preset. Did you mean 'reserve_first'?"),
        ({"units.battery": "3"}, "units.battery.COLUMN"),
        ({"scenario": "pjm5", "input": "x"}, "Give only one"),
        ({"out": ""}, "expected the path of a folder"),
        ({"strategic": "a", "self_schedule": "a"}, "keep it in one"),
    ],
)
def test_mistakes_say_what_to_do(given, message):
    with pytest.raises(InputError) as caught:
        resolve_settings(given)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("days: 1\nmarkets:\n  price_kap: 3\n", "line 3: markets.price_kap: no such setting"),
        ("days: 1\nseed: many\n", "line 2: seed cannot be 'many'"),
        ("out: elsewhere\n", "line 1: out: cannot be set in this file"),
        ("days: 1\ndays: 2\n", "line 2: days: already set on line 1"),
        ("days: 1\nstrategic: [*a]\n", "line 2: not valid YAML"),
        ("days: !!python/name:int\n", "line 1: not valid YAML"),
        ("days=3\n", "expected a `key: value`"),
    ],
)
def test_mistakes_in_the_file_give_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=r"settings\.yaml") as caught:
        with_file(tmp_path, text)
    assert message in str(caught.value)


@pytest.mark.parametrize(("group", "name"), [(g, name) for g in GROUPS for name in describe(g)])
def test_every_scenario_and_preset_is_valid_and_described(group, name):
    settings = resolve_settings({group: name})
    assert settings.scenario == (name if group == "scenario" else "oligopoly")
    assert describe(group)[name]


def test_works_inside_another_hydra_application(tmp_path):
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        settings = resolve_settings({"strategy": "myopic", "markets": "joint"})
        assert compose("theirs").answer == 42
    assert settings.strategy.lookahead_hours == 0


def test_reference_is_current():
    page = Path(__file__).parents[3] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == settings_page(), "run `make docs`"
