"""Downloads under `task=convert` and `resume`."""

import openpyxl
import pandas as pd
import pytest

from sim.command.cli import execute
from sim.inputs.loading import load_system
from sim.settings import Settings

HOURS = [f"2024-10-{day} {hour:02}:00" for day in (26, 27) for hour in range(24)]
HOURS.insert(26, "2024-10-27 02:00")
TEXT = "start,load\n" + "".join(f"{time},{n}\n" for n, time in enumerate(HOURS))
ZONE = "timezone=Europe/Berlin"


@pytest.fixture
def source(folder):
    return folder({"raw/2024/load.txt": TEXT}, {"file": "raw/2024/load.txt"})


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_a_conversion_holds_the_series_itself(source, tmp_path, name):
    assert execute(["task=convert", f"input={source}", ZONE, f"out={tmp_path / name}"]) == 0
    city = load_system(Settings(input=tmp_path / name, timezone="UTC")).forecast["city"]
    assert (city.index[0], list(city)) == (pd.Timestamp("2024-10-25 22:00Z"), list(range(49)))


def test_a_conversion_replaces_old_sources(source, folder):
    out = folder(TEXT)
    assert execute(["task=convert", f"input={source}", ZONE, f"out={out}", "overwrite=true"]) == 0
    assert not (out / "sources.csv").exists()


@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_changed_download_stops_a_resume(source, tmp_path, capsys, as_workbook):
    given, out = source, tmp_path / "run"
    if as_workbook:
        book, given = openpyxl.Workbook(), source / "system.xlsx"
        for file in source.glob("*.csv"):
            sheet = book.create_sheet(file.stem)
            for line in file.read_text().splitlines():
                sheet.append(line.split(","))
        book.save(given)
    assert execute([f"input={given}", ZONE, "days=1", f"out={out}"]) == 0
    download = source / "raw/2024/load.txt"
    download.write_text(TEXT.replace(",48\n", ",49\n"))
    assert execute([f"resume={out}", "days=2"]) == 2
    assert "raw/2024/load.txt" in capsys.readouterr().err
    download.write_text(TEXT)
    assert execute([f"resume={out}", "days=2"]) == 0
