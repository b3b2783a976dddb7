import datetime as dt
import zipfile

import openpyxl
import pandas as pd
import pytest

from sim.config import resolve_settings
from sim.errors import InputError, InputWarning
from sim.inputs import limits
from sim.inputs.loading import load_system

pytestmark = pytest.mark.filterwarnings("ignore::sim.errors.InputWarning")

HEADER = ["name", "capacity_mw", "cost"]
SHEETS = {
    "generators": [HEADER, ["coal", 100, 20]],
    "loads": [["name"], ["city"]],
    "forecast": [["time", "city"], [dt.datetime(2024, 1, 1), 80]],
}


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for title, rows in (SHEETS | sheets).items():
            sheet = book.create_sheet(title.title())
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "system.xlsx")
        return tmp_path / "system.xlsx"

    return workbook


def read(path):
    return load_system(resolve_settings({"input": path}))


def series(*rows):
    return "time,city\n" + "".join(f"2024-01-01 {hour:02}:00,{value}\n" for hour, value in rows)


def test_a_workbook_may_mix_numbers_and_text_below_a_title(workbook):
    rows = [["Our plants"], [], ["Name", "Capacity (MW)", "Cost"], [7, 1.234, "2,5"], ["NA", 9, 3]]
    units = read(workbook(generators=rows)).generators
    assert [(unit.name, unit.capacity_mw, unit.blocks[0].cost) for unit in units] == [
        ("7", 1.234, 2.5),
        ("NA", 9, 3),
    ]


def test_the_settings_sheet_ranks_below_the_command(workbook):
    rows = [
        ["key", "value"],
        ["days", 3],
        ["seed", 1],
        ["strategic", "[01, b]"],
        ["compare", False],
    ]
    settings = resolve_settings({"input": workbook(settings=rows), "seed": 2})
    assert (settings.days, settings.seed, settings.compare) == (3, 2, False)
    assert settings.strategic == ("01", "b")


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"generators": [HEADER, ["a", "=2*50", 1]]}, "row 2, column B: this formula has no"),
        ({"generators": [HEADER, ["a", 1, "#DIV/0!"]]}, "column C: the cell shows the error"),
        ({"generators": [HEADER, ["a", -1, 1]]}, "sheet Generators, row 2, column capacity_mw"),
        ({"settings": [["out", "elsewhere"]]}, "row 1: out: cannot be set"),
    ],
)
def test_faults_in_a_workbook_are_placed(workbook, sheets, expected):
    with pytest.raises(InputError, match=expected):
        read(workbook(**sheets))


def test_a_formula_gives_its_stored_result(workbook, tmp_path):
    path = workbook(generators=[HEADER, ["a", "=2*50", 1]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f>", b"</f><v>100</v>"))
    assert read(tmp_path / "saved.xlsx").generators[0].capacity_mw == 100


def test_parquet_tables_keep_names_and_take_time_from_the_index(tmp_path):
    units = pd.DataFrame({"name": [101.0], "capacity_mw": [1.234], "cost": [2], "owner": [None]})
    units.to_parquet(tmp_path / "generators.parquet")
    (tmp_path / "loads.csv").write_text("name\ncity\n")
    times = pd.date_range("2024-01-01", periods=2, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"city": [1, 2]}, times).to_parquet(tmp_path / "forecast.parquet")
    system = read(tmp_path)
    assert (system.generators[0].owner, system.generators[0].capacity_mw) == ("101", 1.234)
    assert system.forecast["city"].to_dict() == dict(
        zip(times.tz_localize(None), [1, 2], strict=True)
    )


@pytest.mark.parametrize(
    ("written", "reading", "time", "value"),
    [
        ("2024-01-01;1,234", {"decimal": "comma"}, "2024-01-01", 1.234),
        ("2024-01-01;1,234", {"decimal": "point"}, "2024-01-01", 1234),
        ("3/4/2024;1", {"date_order": "dmy"}, "2024-04-03", 1),
        ("3/4/2024;1", {"date_order": "mdy"}, "2024-03-04", 1),
    ],
)
def test_the_setting_that_a_message_names_resolves_it(load, refusal, written, reading, time, value):
    forecast = f"time;city\n{written}\n"
    assert f"reading.{next(iter(reading))}" in refusal(forecast=forecast)[0]
    system = load({"reading": reading}, forecast=forecast)
    assert system.forecast["city"].to_dict() == {pd.Timestamp(time): value}


def test_the_encoding_can_be_set(load, refusal):
    units = "name,capacity_mw,cost\nBełchatów,1,1\n".encode("cp1250")
    system = load({"reading": {"encoding": "cp1250"}}, generators=units)
    assert system.generators[0].name == "Bełchatów"
    assert "unknown" in refusal({"reading": {"encoding": "zlib"}}, generators=units)[0]


@pytest.mark.parametrize(
    ("method", "expected"),
    [("interpolate", [10, 20, 30, 40, 50]), ("previous", [10, 10, 10, 40, 50])],
)
def test_missing_rows_and_empty_cells_are_filled_on_request(load, method, expected):
    with pytest.warns(InputWarning, match="2024-01-01 01:00, 2024-01-01 02:00"):
        system = load(
            {"reading": {"fill_gaps": method}}, forecast=series((0, 10), (2, ""), (3, 40), (4, 50))
        )
    assert list(system.forecast["city"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(0, ""), (1, 1)], "the first value is missing"),
        ([(0, 1), (1, 1), (5, 1)], "3 hours are missing from 2024-01-01 02:00"),
        ([(0, 1), (0, 2)], "duplicate"),
    ],
)
def test_what_cannot_be_filled_is_refused(refusal, rows, expected):
    reading = {"fill_gaps": "previous", "longest_gap_h": 2}
    assert expected in refusal({"reading": reading}, forecast=series(*rows))[0]


@pytest.mark.parametrize("limit", ["FILE_BYTES", "BUSES", "PERIODS", "SCENARIOS", "SERIES_VALUES"])
def test_limits_refuse_a_folder(refusal, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    problems = refusal(
        lines="name,from_bus,to_bus,reactance\nl,a,b,1\n",
        scenarios="time,scenario,probability\n2024-01-01,a,0.5\n2024-01-01,b,0.5\n",
    )
    assert "above the limit of 1." in problems[0]


def test_a_workbook_that_unpacks_too_far_is_refused(workbook, monkeypatch):
    path = workbook()
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="unpacked bytes"):
        read(path)


@pytest.mark.parametrize(
    "text",
    [
        "k0: &k0 [x, x]\n" + "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 9}]\n" for n in range(9)),
        "units: &loop {a: *loop}",
        "days: " + "[" * 5000,
    ],
    ids=["aliases", "loop", "nesting"],
)
def test_runaway_yaml_is_refused(tmp_path, text):
    (tmp_path / "settings.yaml").write_text(text)
    with pytest.raises(InputError, match="above the limit"):
        resolve_settings({"input": tmp_path})


def test_settings_cannot_run_code(tmp_path):
    made = tmp_path / "made"
    (tmp_path / "settings.yaml").write_text(f"days: !!python/object/apply:os.mkdir ['{made}']")
    with pytest.raises(InputError, match="not valid YAML"):
        resolve_settings({"input": tmp_path})
    assert not made.exists()


def test_inputs_cannot_read_the_environment(workbook, tmp_path, monkeypatch):
    monkeypatch.setenv("PRIVATE", "leaked")
    name = "${oc.env:PRIVATE}"
    (tmp_path / "settings.yaml").write_text(f"units: {{coal: {{owner: '{name}'}}}}")
    assert resolve_settings({"input": tmp_path}).units == {"coal": {"owner": name}}
    assert read(workbook(settings=[["units.coal.owner", name]])).generators[0].owner == name


@pytest.mark.parametrize("target", [b"worksheets/plants.xml", b"../xl/worksheets/plants.xml"])
def test_merged_cells_are_found_wherever_the_sheet_is_stored(workbook, tmp_path, target):
    path = workbook(generators=[[*HEADER, "owner"], ["a", 100, 20, "acme"], ["b", 50, 30]])
    book = openpyxl.load_workbook(path)
    book["Generators"].merge_cells("D2:D3")
    book.save(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "moved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(
                b'Target="/xl/worksheets/sheet2.xml', b'Target="' + target
            )
            new.writestr(name.replace("sheet2", "plants"), content.replace(b"sheet2", b"plants"))
    assert [unit.owner for unit in read(tmp_path / "moved.xlsx").generators] == ["acme", "acme"]


def test_a_name_merged_down_a_column_is_each_rows_but_a_number_is_refused(workbook):
    path = workbook(generators=[[*HEADER, "owner"], ["a", 100, 20, "acme"], ["b", 50, 30]])
    book = openpyxl.load_workbook(path)
    book["Generators"].merge_cells("D2:D3")
    book.save(path)
    assert [unit.owner for unit in read(path).generators] == ["acme", "acme"]
    book["Generators"].merge_cells("B2:B3")
    book.save(path)
    with pytest.raises(InputError, match="row 2, column B: this number is merged"):
        read(path)
