import pytest

from sim.config import resolve_settings
from sim.config.presets import describe
from sim.inputs import load_system
from sim.weather import run_window


@pytest.mark.parametrize("name", describe("scenario"))
def test_every_scenario_loads_for_any_number_of_days(name):
    settings = resolve_settings({"scenario": name, "days": 40})
    system = run_window(load_system(settings), settings)
    assert settings.scenario == name
    assert len(system.forecast) * system.period_hours == 40 * 24
    assert set(settings.strategic) <= set(system.owners)


def test_pjm5_has_the_hours_that_the_thesis_prints():
    forecast = load_system(resolve_settings({"scenario": "pjm5"})).forecast.iloc[[4, 10]]
    assert list(forecast.filter(like="load").sum(axis=1)) == pytest.approx([655.5, 1285], abs=0.02)
    assert list(forecast.wind) == [345.5, 72]
