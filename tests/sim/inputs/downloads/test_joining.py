"""Several downloads, and a table's own file, in one table."""

import pandas as pd
import pytest

from sim.errors import InputWarning

TWO_LOADS = {"loads.csv": "name\ncity\ntown\n"}
TOWN = {"name": "town", "file": "town.csv"}


def hourly(header, first, *values):
    times = pd.date_range(first, periods=len(values), freq="h")
    return f"{header}\n" + "".join(
        f"{t:%Y-%m-%d %H:%M},{v}\n" for t, v in zip(times, values, strict=True)
    )


def test_steps_zones_and_spans_may_differ(load):
    files = {
        "loads.csv": "name\ncity\ntown\nfarm\n",
        "forecast.csv": "Time;farm;city;note\n13.01.2024 01:00;0,5;;a\n13.01.2024 02:00;1,5;;b\n",
        "load.csv": hourly("start (UTC),load", "2024-01-12 23:00", 1, 2, 3, 4),
        "town.csv": "end,load\n2024-01-13 03:00,5\n2024-01-13 03:30,6\n2024-01-13 04:00,7\n",
    }
    with pytest.warns(InputWarning, match="only 2024-01-13 01:30.01:00 to 2024-01-13 03:00"):
        system = load(files, {}, TOWN | {"timezone": "Europe/Helsinki"}, timezone="Europe/Berlin")
    assert system.forecast.index[0] == pd.Timestamp("2024-01-13 00:30Z")
    expected = {"city": [2, 3, 3], "farm": [0.5, 1.5, 1.5], "town": [5, 6, 7]}
    assert system.forecast.to_dict("list") == expected


def test_series_that_never_meet_are_refused(refusal):
    files = {
        "load.csv": hourly("t,load", "2024-01-13", 1, 2),
        "town.csv": hourly("t,load", "2023-01-13", 1, 2),
    }
    assert "share some time" in refusal(TWO_LOADS | files, {}, TOWN)


def test_a_plain_clock_cannot_join_a_zone_unless_the_run_has_one(refusal):
    files = {
        "load.csv": hourly("t,load", "2024-01-13", 1, 2),
        "town.csv": hourly("UTC,load", "2024-01-13", 1, 2),
    }
    assert "town (town.csv) has a time zone, but city" in refusal(TWO_LOADS | files, {}, TOWN)


def test_a_series_has_one_origin(refusal):
    files = {
        "load.csv": hourly("t,load", "2024-01-13", 1),
        "forecast.csv": hourly("time,city", "2024-01-13", 1),
    }
    assert "city also has values in forecast.csv" in refusal(files)


def test_each_actual_falls_back_on_its_own_forecast(load):
    files = {
        "forecast.csv": hourly("time,city,town", "2024-01-13", *["10,20"] * 4),
        "load.csv": hourly("start,load", "2024-01-13", 1, 2, 3),
        "town.csv": hourly("start,load", "2024-01-13 02:00", 4, 5, 6),
    }
    with pytest.warns(InputWarning, match="There, it equals its forecast"):
        system = load(TWO_LOADS | files, {"table": "actual"}, TOWN | {"table": "actual"})
    assert system.actual.to_dict("list") == {"city": [1, 2, 3, 10], "town": [20, 20, 4, 5]}


def test_actuals_may_skip_whole_days(load):
    files = {
        "forecast.csv": hourly("time,city", "2024-01-13 22:00", *[10] * 28),
        "load.csv": hourly("start,load", "2024-01-13 22:00", 1, 2, *["-"] * 24, 3, 4),
    }
    assert list(load(files, {"table": "actual"}).actual["city"]) == [1, 2, *[10] * 24, 3, 4]


@pytest.mark.filterwarnings("error::sim.errors.InputWarning")
def test_one_download_fills_several_tables(load):
    text = "t,load,EUR_MWh,up MWh\n2024-01-13 00:00,1,30,2\n2024-01-13 00:30,2,40,3\n"
    costs = {"table": "costs", "name": "coal", "column": "EUR_MWh"}
    system = load(text, {}, costs, {"table": "reserve.csv", "name": "up_mw", "column": "up MWh"})
    assert list(system.costs["coal"]) == [30, 40]
    assert list(system.reserve["up_mw"]) == [4, 6]


def test_a_later_check_points_into_the_download(refusal):
    files = {
        "renewables.csv": "name,capacity_mw\nwind,5\n",
        "load.csv": "t,load,W\n2024-01-13 01:00,1,9\n2024-01-13 00:00,1,2\n",
    }
    message = refusal(files, {}, {"name": "wind", "column": "W"})
    assert "load.csv, row 2, column W" in message
    assert "above the capacity" in message


def test_a_mistyped_name_is_told(load):
    with pytest.warns(InputWarning, match="column citi: unknown column.*'city'"):
        load(hourly("t,load", "2024-01-13", 1, 2), {}, {"table": "actual", "name": "citi"})
