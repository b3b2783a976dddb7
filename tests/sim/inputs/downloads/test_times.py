"""Each way of writing time, on synthetic files whose values count their periods from 1."""

import pandas as pd
import pytest

from sim.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::sim.errors.InputWarning")
BERLIN, CHICAGO, LONDON = "Europe/Berlin", "America/Chicago", "Europe/London"


def counting(header, *times):
    return f"{header},load\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times, 1))


def newest_first(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


def assert_counts(system, text, first, minutes):
    count = sum(line[-1].isdigit() for line in text.splitlines())
    assert list(system.forecast["city"]) == list(range(1, count + 1))
    assert list(system.forecast.index) == list(
        pd.date_range(first, periods=count, freq=f"{minutes}min")
    )


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("MTU", ["13.01.2024 23:00 - 14.01.2024 00:00", "14.01.2024 00:00 - 14.01.2024 01:00"]),
        ("MTU", ["2024-01-13 23:00 \u2013 24:00", "2024-01-14 00:00 \u2013 01:00"]),
        ("t", ["2024-01-13T23:00/2024-01-14T00:00", "2024-01-14T00:00/2024-01-14T01:00"]),
        ("to,from", ["1/14/24 0:00,1/13/24 23:00", "1/14/24 1:00,1/14/24 0:00"]),
        ("Datum,Anfang,Ende", ["13.01.2024,23:00,00:00", "14.01.2024,00:00,01:00"]),
        ("Day,Hours", ["13-01-2024,23 - 00", "14-01-2024,00 - 01"]),
        ("Day,Slot", ["20240113,23:00-24:00", "20240114,00:00-01:00"]),
        ("Hour Ending", ["1/14/2024 12 a.m.", "1/14/2024 1 a.m."]),
        ("t", ["01/13/2024 24:00", "01/14/2024 01:00"]),
        ("Date,Time", ["01/13/2024,24:00", "01/14/2024,1:00"]),
        ("Date,HE", ["13-JAN-2024,24", "14-JAN-2024,1"]),
        ("Date,Hour", ["2024-01-13T00:00:00,23", "2024-01-14T00:00:00,0"]),
        ("Date,Hour", ["2024-01-13T00:00+01:00,24", "2024-01-14T00:00+01:00,1"]),
        ("Year,Month,Day,Period", ["2024,1,13,24", "2024,1,14,1"]),
        ("start", ["2024-01-13T23", "2024-01-14T00"]),
        ("publishTime,startTime", [f"2024-01-12 09:00,2024-01-{t}:00" for t in ("13 23", "14 00")]),
    ],
)
def test_ways_of_writing_an_hour(load, header, times):
    text = counting(header, *times)
    assert_counts(load(text), text, "2024-01-13 23:00", 60)


def on(day, *clocks):
    return [f"{day}{clock}" for clock in clocks]


def between(day, *pairs):
    return [f"{day} {start} - {day} {end}" for start, end in pairs]


AUTUMN_HOURS = [("01:00", "02:00"), ("02:00", "03:00"), ("02:00", "03:00"), ("03:00", "04:00")]
CLOCK_CHANGES = {
    "intervals": (
        BERLIN,
        "2024-10-26 23:00Z",
        60,
        counting("t", *between("27.10.2024", *AUTUMN_HOURS)),
    ),
    "newest first": (
        *(BERLIN, "2024-10-26 23:00Z", 60),
        newest_first(counting("t", *between("27.10.2024", *AUTUMN_HOURS))),
    ),
    "the zone of the header, in another run": (
        *(LONDON, "2024-10-26 23:00Z", 60),
        counting("MTU (CET/CEST)", *between("27.10.2024", *AUTUMN_HOURS)),
    ),
    "the zone of the cells": (
        *(LONDON, "2024-10-26 23:00Z", 60),
        counting("t", *(f"{x} (CET/CEST)" for x in between("27.10.2024", *AUTUMN_HOURS))),
    ),
    "marks only near the change": (
        *(BERLIN, "2024-10-26 23:00Z", 60),
        counting(
            "t",
            *between("27/10/2024", ("01:00", "02:00 (CEST)"), ("02:00 (CEST)", "02:00 (CET)")),
            *between("27/10/2024", ("02:00 (CET)", "03:00"), ("03:00", "04:00")),
        ),
    ),
    "an end on the new clock": (
        *(BERLIN, "2024-03-31 00:30Z", 15),
        counting(
            "t", *between("31.03.2024", ("01:30", "01:45"), ("01:45", "03:00"), ("03:00", "03:15"))
        ),
    ),
    "an empty skipped hour": (
        *(BERLIN, "2024-03-31 00:00Z", 60),
        "start,load\n31.03.2024 01:00,1\n31.03.2024 02:00,\n31.03.2024 03:00,2\n",
    ),
    "ends on the old clock": (
        *(CHICAGO, "2020-11-01 05:00Z", 60),
        counting("HourEnding", *on("2020-11-01 ", "01:00", "02:00", "02:00 DST", "03:00")),
    ),
    "ends on the new clock": (
        *(CHICAGO, "2020-11-01 05:00Z", 60),
        counting("HourEnding", *on("2020-11-01 ", "01:00", "01:00", "02:00", "03:00")),
    ),
    "spring's ends on the old clock": (
        *(CHICAGO, "2020-03-08 06:00Z", 60),
        counting("HourEnding", *on("2020-03-08 ", "01:00", "02:00", "04:00")),
    ),
    "spring's ends on the new clock": (
        *(CHICAGO, "2020-03-08 06:00Z", 60),
        counting("HourEnding", *on("2020-03-08 ", "01:00", "03:00", "04:00")),
    ),
    "a flag on the extra hour, unsorted": (
        *(CHICAGO, "2020-11-01 05:00Z", 60),
        "Date,HourEnding,DSTFlag,load\n"
        + "\n".join(on("2020-11-01,", "2:00,Y,3", "3:00,N,4", "1:00,N,1", "2:00,N,2", "4:00,N,5")),
    ),
    "a flag on summer time": (
        *(CHICAGO, "2020-11-01 05:00Z", 60),
        counting("start,is_dst", *on("2020-11-01 ", "0:00,1", "1:00,1", "1:00,0", "2:00,0")),
    ),
    "a column of zones": (
        *(LONDON, "2020-11-01 05:00Z", 60),
        counting("start,Time Zone", *on("2020-11-01 ", "0:00,CDT", "1:00,CDT", "1:00,CST")),
    ),
    "UTC beside local time": (
        *(CHICAGO, "2020-11-01 06:00Z", 60),
        counting("start_cpt,start_utc", *(f"2020-11-01 1:00,2020-11-01 {h}:00" for h in (6, 7))),
    ),
    "hours by the clock": (
        *(CHICAGO, "2020-11-01 05:00Z", 60),
        counting("Date,Hour", *on("2020-11-01,", 1, 2, "2*", *range(3, 25))),
    ),
    "spring's hours by the clock": (
        *(CHICAGO, "2020-03-08 06:00Z", 60),
        counting("Date,Hour", *on("2020-03-08,", 1, 2, *range(4, 25))),
    ),
    "25 counted hours": (
        *(BERLIN, "2024-10-26 22:00Z", 60),
        counting("Date,Hour", *on("2024-10-27,", *range(1, 26))),
    ),
    "23 counted hours": (
        *(BERLIN, "2024-03-30 23:00Z", 60),
        counting("Date,Hour", *on("2024-03-31,", *range(1, 24)), *on("2024-04-01,", *range(1, 25))),
    ),
    "50 settlement periods": (
        *(LONDON, "2024-10-26 23:00Z", 30),
        counting("Date,SettlementPeriod", *on("2024-10-27,", *range(1, 51)), "2024-10-28,1"),
    ),
    "46 settlement periods": (
        *(LONDON, "2024-03-31 00:00Z", 30),
        counting("Date,SettlementPeriod", *on("2024-03-31,", *range(1, 47)), "2024-04-01,1"),
    ),
    "intervals within hours": (
        *(CHICAGO, "2020-11-01 06:00Z", 15),
        counting(
            "Date,Hour Ending,Interval,Repeated Hour Flag",
            *(f"2020-11-01,2,{n},{flag}" for flag in "NY" for n in (1, 2, 3, 4)),
        ),
    ),
}


@pytest.mark.parametrize("case", CLOCK_CHANGES)
def test_clock_changes(load, case):
    zone, first, minutes, text = CLOCK_CHANGES[case]
    assert_counts(load(text, timezone=zone), text, first, minutes)


def test_days_that_close_with_their_own_midnight(load):
    text = counting("Date,Time", *on("2024-01-13,", "23:00", "00:00"), "2024-01-14,01:00")
    assert_counts(load(text), text, "2024-01-13 22:00", 60)


def test_a_plain_time_off_midnight_is_a_start_with_a_warning(load):
    text = counting("t", *on("2024-01-13 ", "10:00", "11:00"))
    with pytest.warns(InputWarning, match="column stamps"):
        assert_counts(load(text), text, "2024-01-13 10:00", 60)


def test_a_step_may_change_and_energy_becomes_power(load):
    times = on("2025-09-30 ", "22:00", "23:00") + on("2025-10-01 ", "00:00", "00:15", "00:30")
    text = counting("start", *times).replace("load", "load [MWh]")
    with pytest.warns(InputWarning, match="step changes from 60 to 15"):
        system = load(text, {"column": "load [MWh]"})
    assert list(system.forecast["city"]) == [1] * 4 + [2] * 4 + [12, 16, 20]


def test_a_step_may_change_between_ends(load):
    text = counting("end", *on("2025-09-30 ", "20:00", "21:00", "22:00", "22:30", "23:00"))
    with pytest.warns(InputWarning, match="step changes from 60 to 30"):
        forecast = load(text).forecast
    assert list(forecast["city"]) == [1, 1, 2, 2, 3, 3, 4, 5]
    assert forecast.index[0] == pd.Timestamp("2025-09-30 19:00")


def test_numbered_periods_may_get_shorter(load):
    text = counting(
        "Date,Period", *on("2025-09-30,", *range(1, 25)), *on("2025-10-01,", *range(1, 97))
    )
    with pytest.warns(InputWarning, match="15 minutes from 2025-10-01"):
        city = load(text).forecast["city"]
    assert list(city) == [n for n in range(1, 25) for _ in range(4)] + list(range(25, 121))


def test_a_days_energy_is_spread_over_its_hours(load):
    text = "Date,MWh\n2024-10-26,240\n2024-10-27,500\n2024-10-28,720\n"
    with pytest.warns(InputWarning, match="holds until the next"):
        city = load(text, {"column": "MWh"}, timezone=BERLIN).forecast["city"]
    assert list(city) == [10] * 24 + [20] * 25 + [30] * 24


def test_the_last_month_has_its_extra_hour(load):
    with pytest.warns(InputWarning, match="holds until the next"):
        system = load(counting("Date", "2024-09-01", "2024-10-01"), timezone=BERLIN)
    assert list(system.forecast["city"]) == [1] * 30 * 24 + [2] * (31 * 24 + 1)


def test_a_friday_holds_over_the_weekend(load):
    with pytest.warns(InputWarning, match="holds until the next"):
        city = load(counting("Date", "2024-01-11", "2024-01-12", "2024-01-15")).forecast["city"]
    assert list(city) == [1] * 24 + [2] * 72 + [3] * 24
