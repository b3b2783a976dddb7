import csv
import itertools

import pytest

from sim.errors import InputError
from sim.inputs.loading import load_system
from sim.settings import Settings

UNITS = {"generators.csv": "name,capacity_mw,cost\ncoal,100,20\n", "loads.csv": "name\ncity\n"}
CITY = {"table": "forecast", "name": "city", "file": "load.csv", "column": "load"}


@pytest.fixture
def folder(tmp_path):
    """Writes an input. Each source is given by how it differs from the city's forecast."""
    numbers = itertools.count()

    def folder(files, *sources):
        path = tmp_path / f"input{next(numbers)}"
        files = {"load.csv": files} if isinstance(files, str) else files
        for name, content in (UNITS | files).items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        rows = [CITY | source for source in sources or [{}]]
        with (path / "sources.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: 0 for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)
        return path

    return folder


@pytest.fixture
def load(folder):
    def load(files, *sources, **settings):
        return load_system(Settings(input=folder(files, *sources), **settings))

    return load


@pytest.fixture
def refusal(load):
    def refusal(files, *sources, **settings):
        with pytest.raises(InputError) as caught:
            load(files, *sources, **settings)
        return str(caught.value)

    return refusal
