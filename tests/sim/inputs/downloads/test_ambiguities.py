"""A doubtful file is refused with the column of the sources that settles it, and then it does."""

import pandas as pd
import pytest

from sim.errors import InputWarning

BERLIN = {"timezone": "Europe/Berlin"}
DAY = "2024-01-13"


def rows(header, day, *cells):
    return "\n".join([header, *(f"{day}{cell}" for cell in cells)])


# The file, the run's settings, the cause, the answer, and the first time and the values it gives.
DOUBTS = {
    "ends or starts": (
        rows("t,load", DAY, *(f" {h}:00,{h}" for h in range(1, 24))) + "\n2024-01-14 00:00,24",
        *({}, "may mark the ends", {"stamps": "end"}, f"{DAY} 00:00", list(range(1, 25))),
    ),
    "hours from 0 or 1": (
        rows("Date,Hour,load", DAY, ",5,1", ",6,2"),
        *({}, "no hour 0 or 24", {"stamps": "end"}, f"{DAY} 04:00", [1, 2]),
    ),
    "a period's length": (
        rows("Date,Period,load", DAY, ",3,1", ",4,2"),
        *({}, "how long a period is", {"minutes": 30}, f"{DAY} 01:00", [1, 2]),
    ),
    "long form": (
        rows("t,area,load", DAY, " 0:00,N,1", " 1:00,N,2", " 0:00,S,3", " 1:00,S,4"),
        *({}, "area is N, S", {"where": "area=S"}, f"{DAY} 00:00", [3, 4]),
    ),
    "two times": (
        f"a,b,load\n{DAY} 5:00,{DAY} 0:00,1\n{DAY} 6:00,{DAY} 1:00,2",
        *({}, "may be in 'a' or 'b'", {"time": "b"}, f"{DAY} 00:00", [1, 2]),
    ),
    "a period by an unknown name": (
        rows("Date,Slot,load", DAY, *(f",{n},{n}" for n in range(1, 49))),
        *({}, "both are for", {"time": "Date;Slot"}, f"{DAY} 00:00", list(range(1, 49))),
    ),
    "day or month": (
        rows("t,load", "03/04/2024", " 0:00,1", " 1:00,2"),
        *({}, "03 April 2024 or 04 March", {"date_order": "mdy"}, "2024-03-04", [1, 2]),
    ),
    "decimal or thousands": (
        rows("t;load", DAY, " 0:00;1.234", " 1:00;2.345"),
        *({}, "thousands", {"decimal": "comma"}, DAY, [1234, 2345]),
    ),
    "an abbreviation of several zones": (
        rows("t,load", DAY, " 0:00 CST,1", " 1:00 CST,2"),
        *(BERLIN, "which zone CST", {"timezone": "Asia/Shanghai"}, "2024-01-12 16:00Z", [1, 2]),
    ),
    "no daylight saving in spring": (
        rows("start,load", "2024-03-31", " 1:00,1", " 2:00,2", " 3:00,3"),
        *(BERLIN, "does not exist", {"timezone": "UTC+1"}, "2024-03-31 00:00Z", [1, 2, 3]),
    ),
    "no daylight saving in autumn": (
        rows("start,load", "2024-10-27", " 2:00,1", " 3:00,2", " 4:00,3"),
        *(BERLIN, "but once here", {"timezone": "+01:00"}, "2024-10-27 01:00Z", [1, 2, 3]),
    ),
    "a repeated hour in another zone": (
        rows("start,load", "2024-10-27", " 1:00,1", " 2:00,2", " 2:00,3", " 3:00,4"),
        *({"timezone": "UTC"}, "clocks change", BERLIN, "2024-10-26 23:00Z", [1, 2, 3, 4]),
    ),
    "a skipped hour in another zone": (
        rows("start,load", "2024-03-31", " 0:00,1", " 1:00,2", " 3:00,3"),
        *({"timezone": "UTC"}, "gap", BERLIN, "2024-03-30 23:00Z", [1, 2, 3]),
    ),
    "a 25th hour in another zone": (
        rows("Date,Hour,load", "2024-10-27", *(f",{n},{n}" for n in range(1, 26))),
        *({"timezone": "UTC"}, "no period 25", BERLIN, "2024-10-26 22:00Z", list(range(1, 26))),
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_names_its_cause_and_the_column_that_settles_it(load, refusal, doubt):
    text, settings, cause, answer, first, values = DOUBTS[doubt]
    message = refusal(text, **settings)
    assert cause in message
    assert f"column {next(iter(answer))}" in message
    assert "sources.csv, row 2" in message
    city = load(text, answer, **settings).forecast["city"]
    assert (city.index[0], list(city)) == (pd.Timestamp(first), values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            rows("t,load", "2024-10-27", " 2:00,1", " 0:00,2", " 3:00,3", " 2:00,4", " 1:00,5"),
            "not in order",
        ),
        (
            rows("Date,Hour,load", "2024-10-27", *(f",{n},1" for n in (1, 2, 25, *range(3, 25)))),
            "hour 25",
        ),
        (rows("t,load", DAY, " 0:00 - 1:00,1", " 0:30 - 1:00,2"), "overlaps"),
        (rows("t,load", DAY, " 0:00,1", " 0:07,2", " 0:14,3"), "lasts 7 minutes"),
        (rows("t,load", DAY, " 0:00,1", " 1:00,x", " 2:00,3"), "load.csv, row 3, column load"),
        (rows("t,load", DAY, " 0:00,1", " 1:61,2", " 2:00,3"), "load.csv, row 3, column t"),
        (rows("t,load", DAY, " 0:00,n/e", " 1:00,n/e"), "no values, only 'n/e'"),
        (rows("t,Last", DAY, " 0:00,1"), "has no column 'load'. It has 't', 'Last'"),
        ("t,load\n1705104000,1\n1705107600,2", "no dates"),
        ("t,load\n", "no rows"),
    ],
)
def test_faults_are_named(refusal, text, cause):
    assert cause in refusal(text, **BERLIN)


def test_a_clock_change_needs_the_runs_zone(refusal):
    text = rows("start (CET/CEST),load", "2024-03-31", " 1:00,1", " 3:00,2")
    assert "set timezone to the market's zone" in refusal(text)


@pytest.mark.parametrize("missing", [[2], [2, 3, 4], [3, 5]])
def test_missing_rows_are_gaps_and_no_change_of_step(load, refusal, missing):
    kept = [n for n in range(10) if n not in missing]
    text = rows("t,load", DAY, *(f" {n // 4}:{n % 4 * 15:02},{n}" for n in kept))
    assert "reading.fill_gaps" in refusal(text)
    city = load(text, reading={"fill_gaps": "interpolate"}).forecast["city"]
    assert list(city) == pytest.approx(range(10))


@pytest.mark.parametrize(
    ("header", "source", "mw"),
    [
        ("Load [MW]", {}, 3),
        ("Load [MWh]", {}, 12),
        ("ConsumptionMWh", {}, 12),
        ("Load (MWh/h)", {}, 3),
        ("Load [MWh]", {"quantity": "power"}, 3),
        ("Load", {"quantity": "energy"}, 12),
        ("Load [MWh]", {"scale": -0.5}, -6),
        ("Load [GWh]", {"scale": 1000}, 12000),
    ],
)
def test_units(load, header, source, mw):
    text = rows(f"t,{header}", DAY, " 0:00,3", " 0:15,3")
    assert list(load(text, {"column": header, **source}).forecast["city"]) == [mw, mw]


def test_another_prefix_needs_a_scale(refusal):
    message = refusal(rows("t,kW", DAY, " 0:00,3", " 0:15,3"), {"column": "kW"})
    assert "column scale of sources.csv, row 2, such as 0.001" in message


@pytest.mark.parametrize(
    ("text", "source", "warning"),
    [
        (rows("t,MWh", DAY, " 0:00,3", " 0:15,3"), {"column": "MWh", "scale": 4}, "only once"),
        (rows("t,load", DAY, " 0:00,3", " 1:00,4", " 1:00,4"), {}, "count once"),
        (rows("t,load", DAY, " 0:00,3", " 1:00,4", " 2:00,-"), {}, "no value in row 4"),
        (rows("t,load", DAY, " 0:00,3", " 1:00,4") + "\nTotal,7", {}, "row 4: not used"),
        (rows("start,load", DAY, " 1:00,3", " 2:00,4"), {"stamps": "end"}, "overrules"),
        (rows("t (CET),load", "2024-07-13", " 0:00,3", " 1:00,4"), {}, "read as summer time"),
        (rows("t,load", DAY, "T00:00Z,3", "T01:00Z,4"), {}, "midnight UTC"),
        (rows("t (CET/CEST),load", DAY, " 0:00,3", " 1:00,4"), {"timezone": "EET"}, "overrules"),
    ],
)
def test_assumptions_are_told(load, text, source, warning):
    with pytest.warns(InputWarning, match=warning):
        load(text, source)


@pytest.mark.parametrize("between", [";", " ; ", ",", " & ", " and "])
def test_several_conditions(load, between):
    cells = (" 0:00,N,a,1", ' 0:00,"S, and E",a,2', ' 0:00,"S, and E",b,3')
    source = {"where": f"Area=S, and E{between}kind = b", "minutes": 60}
    assert list(load(rows("t,area,kind,load", DAY, *cells), source).forecast["city"]) == [3]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"where": "area=Nord"}, "column where: no row of load.csv has area=Nord"),
        ({"where": "area"}, "Write COLUMN=VALUE"),
        ({"where": "area!=N"}, "Write COLUMN=VALUE"),
        ({"table": "scenarios"}, "column table: 'scenarios' is unknown"),
        ({"column": ""}, "column column: the cell is empty"),
        ({"name": "time"}, "reserved"),
        ({"timezone": "Europe/Berlim"}, "Did you mean 'Europe/Berlin'"),
        ({"stamps": "middle"}, "Use one of start, end"),
        ({"file": "lod.csv"}, "Did you mean 'load.csv'"),
        ({"part": "Sheet1"}, "no workbook or zip"),
    ],
)
def test_a_faulty_source_is_reported_without_an_echo(refusal, source, cause):
    message = refusal(rows("t,area,load", DAY, " 0:00,N,1"), source)
    assert cause in message
    assert "missing" not in message
