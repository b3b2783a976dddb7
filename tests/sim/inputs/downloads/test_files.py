"""Where downloads may lie, and what they may be packed in."""

import io
import zipfile

import openpyxl
import pytest

from sim.errors import InputError, InputWarning
from sim.inputs import limits
from sim.inputs.loading import load_system
from sim.settings import Settings

EARLY = "start,load\n2024-01-13 00:00,1\n2024-01-13 01:00,2\n"
LATE = "start,load\n2024-01-13 02:00,3\n2024-01-13 03:00,4\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("raw/load.txt", EARLY),
        ("forecast.csv", EARLY),
        ("load.csv", "Load report\nArea:,North\n\n" + EARLY),
        ("load.csv", EARLY.replace("start", "")),
        ("load.csv", EARLY.replace(",1\n", ",1\nstart,load\n")),
        ("load.zip", zipped({"../in/a.csv": EARLY, "__MACOSX/._a.csv": b"\0\5", "a.pdf": ""})),
        ("load.xlsx", workbook(notes="About\nthis,file", data="Report\n" + EARLY)),
        ("load.zip", zipped({"a.xlsx": workbook(data=EARLY)})),
    ],
    ids=range(8),
)
def test_packings(load, name, content):
    assert list(load({name: content}, {"file": name}).forecast["city"]) == [1, 2]


def test_the_unit_may_have_a_row_of_its_own(load):
    text = "start,load\n,MWh\n2024-01-13 00:00,1\n2024-01-13 00:30,2\n"
    assert list(load(text).forecast["city"]) == [2, 4]


@pytest.mark.parametrize(
    ("name", "content", "late"),
    [
        ("load.zip", zipped({"a.csv": EARLY, "b.csv": LATE}), "b.csv"),
        ("load.xlsx", workbook(a=EARLY, b=LATE), "b"),
    ],
    ids=["zip", "workbook"],
)
def test_several_parts_are_chosen_or_chained(load, refusal, name, content, late):
    files = {name: content}
    assert "row 2, column part" in refusal(files, {"file": name})
    assert "no table in it is named 'c'" in refusal(files, {"file": name, "part": "c"})
    assert list(load(files, {"file": name, "part": late}).forecast["city"]) == [3, 4]
    assert list(load(files, {"file": name, "part": "*"}).forecast["city"]) == [1, 2, 3, 4]


@pytest.mark.parametrize("names", [["raw/b.csv", "raw\\a[1].csv"], ["raw/*.csv"]])
def test_files_follow_each_other(load, names):
    system = load({"raw/a[1].csv": EARLY, "raw/b.csv": LATE}, *({"file": name} for name in names))
    assert list(system.forecast["city"]) == [1, 2, 3, 4]


def test_files_may_not_disagree(refusal):
    message = refusal(
        {"a.csv": EARLY, "b.csv": EARLY.replace(",2\n", ",5\n")},
        {"file": "a.csv"},
        {"file": "b.csv"},
    )
    assert "two values at once, in a.csv, row 3, column load and in b.csv, row 3" in message


def test_a_download_that_no_source_names_is_told(load):
    with pytest.warns(InputWarning, match="raw/b.csv: not used"):
        load({"raw/a.csv": EARLY, "raw/b.csv": LATE}, {"file": "raw/a.csv"})


@pytest.mark.parametrize(
    "name",
    ["../out/a.csv", "..\\out\\a.csv", "link.csv", "linked/a.csv", "linked/*.csv", "ABSOLUTE"],
)
def test_nothing_outside_the_folder_is_read(folder, tmp_path, name):
    outside = tmp_path / "out" / "a.csv"
    outside.parent.mkdir()
    outside.write_text(EARLY)
    path = folder({}, {"file": name.replace("ABSOLUTE", str(outside))})
    (path / "link.csv").symlink_to(outside)
    (path / "linked").symlink_to(outside.parent)
    with pytest.raises(InputError, match="leads out of the input's folder"):
        load_system(Settings(input=path))


def test_a_zip_may_not_unpack_beyond_the_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    files = {"a.zip": zipped({"a.csv": EARLY + "\n" * 1000})}
    assert "unpacked bytes are above the limit" in refusal(files, {"file": "a.zip"})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.csv": EARLY})[:-30], "not readable as a zip"),
        (zipped({"a.csv": EARLY}, zipfile.ZIP_BZIP2), "unusual way"),
        (zipped({"a.xml": "<a/>"}), "It holds a.xml"),
        (zipped({"a.xlsx": "text"}), "a.zip/a.xlsx: not readable as a workbook"),
    ],
    ids=range(4),
)
def test_unusable_zips(refusal, content, cause):
    assert cause in refusal({"a.zip": content}, {"file": "a.zip"})


@pytest.mark.filterwarnings("error::sim.errors.InputWarning")
def test_a_workbook_has_its_downloads_beside_it(tmp_path):
    book = workbook(
        generators="name,capacity_mw,cost\ncoal,100,20",
        loads="name\ncity",
        Sources="table,name,file,column,scale\nforecast,city,raw/a.csv,load,10",
    )
    loaded = openpyxl.load_workbook(io.BytesIO(book))
    del loaded["Sheet"]
    loaded.save(tmp_path / "system.xlsx")
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "a.csv").write_text(EARLY)
    system = load_system(Settings(input=tmp_path / "system.xlsx"))
    assert list(system.forecast["city"]) == [10, 20]
