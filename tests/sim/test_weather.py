import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from agents.assets import Load, Renewable
from market_clearing.network import Network
from sim.errors import InputError
from sim.settings import Settings
from sim.system import Scenario, System
from sim.weather import run_window, sample_errors

SPREAD = {"load": 0.05, "wind": 0.2, "solar": 0.1}
STORMY = {"extend": True, "variation": SPREAD, "error": SPREAD}


def flat_system(days=1, minutes=60, start="2024-01-01", zone=None):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    times = pd.date_range(start, end, freq=f"{minutes}min", tz=zone, inclusive="left", name="time")
    kinds = {"dam": "other", "east": "wind", "roof": "solar", "west": "wind"}
    return System(
        network=Network(),
        loads=(Load(name="city", owner="city"),),
        renewables=tuple(
            Renewable(name=name, owner=name, capacity_mw=1000, technology=kind)
            for name, kind in kinds.items()
        ),
        period_hours=minutes / 60,
        forecast=pd.DataFrame(100.0, times, ["city", *kinds]),
    )


def window(system, **settings):
    return run_window(system, Settings(**settings))


def numbered(system):
    """The system with every kind of series, each holding its row's number."""
    rows = system.forecast.mul(0).add(np.arange(len(system.forecast)), axis=0)
    return replace(
        system,
        forecast=rows,
        actual=rows,
        costs=rows[["dam"]],
        reserve=pd.DataFrame({"up_mw": rows.city, "down_mw": rows.city}),
        scenarios=(Scenario("only", rows.city, rows),),
    )


def every_series(system):
    (scenario,) = system.scenarios
    weather = [system.forecast.city, system.actual.city, scenario.values.city]
    return [*weather, system.costs.dam, system.reserve.up_mw, scenario.probability]


@pytest.mark.parametrize(
    ("data_days", "settings", "days"),
    [
        (3, {}, 3),
        (10, {}, 7),
        (10, {"start": "2024-01-09"}, 2),
        (1, {"weather": {"extend": True}}, 7),
    ],
)
def test_default_length(data_days, settings, days):
    assert len(window(flat_system(data_days), **settings).forecast) == 24 * days


def test_every_series_is_cut():
    for series in every_series(window(numbered(flat_system(4)), start="2024-01-02", days=2)):
        assert list(series) == list(range(24, 72))


def test_every_series_is_repeated():
    longer = window(numbered(flat_system(2)), start="2024-01-02", days=3, weather={"extend": True})
    for series in every_series(longer):
        assert list(series) == [*range(24, 48), *range(48)]
        assert list(series.index) == list(pd.date_range("2024-01-02", periods=72, freq="h"))


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"days": 4}, "days=3 or fewer"),
        ({"start": "2023-12-31"}, "2024-01-01 to 2024-01-03"),
        ({"start": "2024-01-04"}, "weather.extend=true"),
    ],
)
def test_days_outside_the_data_are_refused(settings, remedy):
    with pytest.raises(InputError, match=remedy):
        window(flat_system(3), **settings)


def test_part_of_a_day_runs_but_is_not_repeated():
    system = flat_system()
    system = replace(system, forecast=system.forecast[:5])
    assert len(window(system).forecast) == 5
    with pytest.raises(InputError, match="whole days"):
        window(system, weather={"extend": True})


@pytest.mark.parametrize(
    ("day", "hours"),
    [("2024-03-31", [0, 1, *range(3, 24)]), ("2024-10-27", [0, 1, 2, *range(2, 24)])],
)
def test_repeats_follow_the_wall_clock(day, hours):
    system = numbered(flat_system(zone="Europe/Berlin"))
    assert list(window(system, start=day, days=1, weather={"extend": True}).forecast.city) == hours


def test_the_data_are_kept_and_only_repeats_vary():
    system = flat_system(2)
    forecast = window(system, days=4, weather=STORMY).forecast
    assert_frame_equal(forecast[:48], system.forecast, check_freq=False)
    assert (forecast.east[49:] != 100).all()
    assert (forecast.dam == 100).all()


def test_draws_depend_only_on_seed_date_and_name():
    system = flat_system()
    long = window(system, days=6, weather=STORMY).actual
    later = window(system, start=dt.date(2024, 1, 3), days=2, weather=STORMY).actual
    assert_frame_equal(later, long[48:96], check_freq=False)

    fewer = replace(
        system,
        renewables=system.renewables[2:],
        forecast=system.forecast[["west", "roof", "city"]],
    )
    assert_frame_equal(window(fewer, days=6, weather=STORMY).actual, long[fewer.forecast.columns])
    assert (window(system, days=6, weather=STORMY, seed=1).actual.east != long.east).all()


def test_variation_has_its_spread_and_persists():
    weather = {"extend": True, "variation": SPREAD}
    midnights = window(flat_system(), days=1000, weather=weather).forecast[::24]
    assert midnights.east.mean() == pytest.approx(100, abs=4)
    assert midnights.east.std() == pytest.approx(20, rel=0.1)
    assert midnights.east.autocorr() == pytest.approx(0.6, abs=0.08)


def test_actuals_are_made_only_when_absent_and_asked_for():
    assert window(flat_system()).actual is None
    given = numbered(flat_system())
    assert window(given, weather={"error": SPREAD}).actual.equals(given.actual)


@pytest.mark.parametrize("minutes", [60, 15])
def test_errors_have_their_spread_and_correlations(minutes):
    system = flat_system(minutes=minutes)
    errors = sample_errors(
        system.forecast, system, Settings(weather=STORMY), stream="acme", paths=4000
    )
    city, _, east, _, west = errors[:, 10].T
    assert errors[:, 10].std(axis=0) == pytest.approx([5, 0, 20, 10, 20], rel=0.05)
    assert np.corrcoef(east, west)[0, 1] == pytest.approx(0.6, abs=0.04)
    assert np.corrcoef(east, city)[0, 1] == pytest.approx(0, abs=0.05)
    assert np.corrcoef(east, errors[:, 10 + 60 // minutes, 2])[0, 1] == pytest.approx(0.9, abs=0.02)


def test_samples_are_not_the_actuals_and_keep_their_first_paths():
    system, settings = flat_system(), Settings(days=1, weather=STORMY)
    real = (run_window(system, settings).actual - system.forecast).east.to_numpy()
    few, many = (
        sample_errors(system.forecast, system, settings, stream="actuals", paths=paths)
        for paths in (1, 5)
    )
    assert (few[0] == many[0]).all()
    assert not np.isclose(few[0, :, 2], real).any()


def test_weather_stays_within_physical_limits():
    system = flat_system()
    wild = {"load": 1, "wind": 1}
    made = window(
        replace(system, forecast=system.forecast * 9),
        days=100,
        weather={"extend": True, "variation": wild, "error": wild},
    )
    for frame in (made.forecast, made.actual):
        assert (frame.east.min(), frame.east.max(), frame.city.min()) == (0, 1000, 0)
