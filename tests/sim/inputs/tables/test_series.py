import pandas as pd
import pytest

from sim.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error")

BERLIN = {"timezone": "Europe/Berlin"}
WIND = {
    "renewables": "name,capacity_mw\nwind,30\n",
    "forecast": "time,city,wind\n2024-01-01 00:00,-80,10\n2024-01-01 01:00,120,20\n",
}


def series(values, start="2024-01-01", minutes=60, column="city"):
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    rows = (f"{time},{value}\n" for time, value in zip(times, values, strict=True))
    return f"time,{column}\n" + "".join(rows)


def at(*times):
    return "time,city\n" + "".join(f"{time},{number}\n" for number, time in enumerate(times))


@pytest.mark.parametrize(
    ("values", "minutes", "wanted", "hours", "expected"),
    [
        ([5], 60, None, 1, [5]),
        ([1, 2], 30, None, 0.5, [1, 2]),
        ([1, 2, 3, 6], 15, 60, 1, [3]),
        ([1, 2], 60, 30, 0.5, [1, 1, 2, 2]),
        ([3, 6, 9], 10, 15, 0.25, [4, 8]),
    ],
)
def test_periods(load, values, minutes, wanted, hours, expected):
    system = load({"period_minutes": wanted}, forecast=series(values, minutes=minutes))
    assert (system.period_hours, system.forecast["city"].tolist()) == (hours, expected)


def test_a_part_of_a_period_is_left_out_with_a_warning(load):
    with pytest.warns(InputWarning, match="only whole periods"):
        system = load({"period_minutes": 60}, forecast=series([9, 1, 3], "2024-01-01 00:30", 30))
    assert system.forecast["city"].to_dict() == {pd.Timestamp("2024-01-01 01:00"): 2}


def test_finer_actuals_are_averaged_and_absent_columns_equal_the_forecast(load):
    system = load(**WIND, actual=series([1, 3, 10, 30], minutes=30, column="Wind"))
    assert system.actual.to_dict("list") == {"city": [-80, 120], "wind": [2, 20]}


def test_days_without_actuals_equal_the_forecast_with_a_warning(load):
    actual = series([2] * 24) + series([3] * 24, "2024-01-03").removeprefix("time,city\n")
    with pytest.warns(InputWarning, match="lacks 2024-01-02 00:00 to 2024-01-02 23:00"):
        system = load(forecast=series([1] * 72), actual=actual)
    assert system.actual["city"].tolist() == [2] * 24 + [1] * 24 + [3] * 24


def test_costs_and_reserve(load):
    system = load(costs=series([5, -7], column="gas"), reserve=series([3, 4], column="up_mw"))
    assert system.costs.to_dict("list") == {"gas": [5, -7]}
    assert system.reserve.to_dict("list") == {"up_mw": [3, 4], "down_mw": [0, 0]}


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("spelling", ["local", "newest first", "offsets", "utc"])
def test_days_on_which_clocks_change(load, day, hours, spelling):
    times = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    written = {"offsets": times, "utc": times.tz_convert("UTC")}.get(
        spelling, times.tz_localize(None)
    )
    header, *rows = at(*written).splitlines()
    rows = rows[::-1] if spelling == "newest first" else rows
    forecast = load(BERLIN, forecast="\n".join([header, *rows])).forecast
    assert list(forecast.index) == list(times)
    assert forecast.index[-1].hour == 23
    assert forecast["city"].tolist() == list(range(hours))


def test_actuals_in_utc_meet_a_forecast_with_an_offset(load):
    system = load(forecast=at("2024-01-01 01:00+01:00"), actual="time,city\n2024-01-01 00:00Z,7")
    assert system.actual["city"].to_dict() == {pd.Timestamp("2024-01-01 01:00"): 7}


@pytest.mark.parametrize(
    ("settings", "tables", "expected"),
    [
        ({}, {"forecast": at("2024-01-01 00:00", "2024-01-01 02:00")}, "01:00 is missing"),
        ({}, {"forecast": at("2024-10-27 02:00", "2024-10-27 02:00")}, "duplicate of row 2"),
        ({}, {"forecast": at("2024-03-31 01:00", "2024-03-31 03:00")}, "set timezone"),
        ({}, {"forecast": at("2024-03-31 01:00+01", "2024-03-31 03:00+02")}, "offset changes"),
        ({}, {"forecast": series([1, 2], minutes=5)}, "Set period_minutes"),
        ({}, {"forecast": series([1, 2], minutes=7)}, "7 minutes apart"),
        (BERLIN, {"forecast": at("2024-03-31 02:00")}, "does not exist in Europe/Berlin"),
        ({"timezone": "Europe/Berlim"}, {}, "Did you mean 'Europe/Berlin'?"),
        ({}, {"actual": at("2024-01-01 00:00Z")}, "the forecast has none"),
        ({}, {"actual": at("2023-01-01 00:00")}, "fill none of the forecast's periods"),
        ({}, {"actual": at("2024-01-01 00:00", "2024-01-01 02:00")}, "01:00 is missing"),
        ({}, {**WIND, "actual": series([1, 31], column="wind")}, "above the capacity of 30"),
        ({}, {**WIND, "actual": series([1, -1], column="wind")}, "-1 is negative"),
        ({}, {"costs": series([1], column="gas")}, "lacks 2024-01-01 01:00"),
        ({}, {"costs": series([1, 4000], column="gas")}, "row 3, column gas: 4000 is above"),
        ({}, {"reserve": series([1, -1], column="up_mw")}, "-1 is out of range"),
    ],
)
def test_faulty_series(refusal, settings, tables, expected):
    (problem,) = refusal(settings, **tables)
    assert expected in problem


def scenarios(*rows):
    return "time,scenario,probability,wind\n" + "".join(f"2024-01-01 {row}\n" for row in rows)


def test_scenarios(load):
    rows = ["00:00,lo,0.25,1", "00:00,hi,0.75,21", "01:00,lo,0.25,2", "01:00,hi,0.75,22"]
    high, low = load(**WIND, scenarios=scenarios(*rows)).scenarios
    assert (high.name, high.probability.tolist()) == ("hi", [0.75, 0.75])
    assert low.values.to_dict("list") == {"city": [-80, 120], "wind": [1, 2]}


def test_a_day_without_scenarios_has_probability_zero(load):
    forecast = "time,city,wind\n2024-01-01 23:00,1,10\n2024-01-02 00:00,1,20\n"
    with pytest.warns(InputWarning, match="no scenarios for 2024-01-02"):
        system = load(**WIND | {"forecast": forecast}, scenarios=scenarios("23:00,only,1,5"))
    assert system.scenarios[0].probability.tolist() == [1, 0]
    assert system.scenarios[0].values["wind"].tolist() == [5, 20]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["00:00,a,0.9,1", "01:00,a,0.9,1"], "on 2024-01-01 sum to 0.9"),
        (["00:00,a,1,1", "01:00,a,0.5,1"], "changes within a day"),
        (["00:00,a,1,1"], "'a' lacks 2024-01-01 01:00"),
    ],
)
def test_faulty_scenarios(refusal, rows, expected):
    (problem,) = refusal(**WIND, scenarios=scenarios(*rows))
    assert expected in problem


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["2023-12-31 22:00", "2024-01-01 01:00", "2024-01-01 04:00"], [0, 1]),
        (["2023-12-31", "2024-01-01"], [1, 1]),
        (["2023-11-01", "2023-12-01", "2024-01-01"], [2, 2]),
    ],
)
def test_regular_rows_over_an_hour_apart_hold_until_the_next(load, rows, expected):
    with pytest.warns(InputWarning, match="each holds until the next"):
        system = load(costs=at(*rows).replace("city", "coal"))
    assert list(system.costs["coal"]) == expected


@pytest.mark.parametrize("interval", ["{0}-{1}", "{0} - {1}", "{0} - 01.01.2024 {1}"])
def test_an_interval_is_read_by_its_start(load, interval):
    rows = (f"01.01.2024 {interval.format(f'0{n}:00', f'0{n + 1}:00')}" for n in range(2))
    assert list(load(forecast=at(*rows)).forecast.index.hour) == [0, 1]
