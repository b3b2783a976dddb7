import itertools

import pytest

from sim.errors import InputError
from sim.inputs.loading import load_system
from sim.settings import Settings

SMALLEST = {
    "generators": "name,capacity_mw,cost\ncoal,100,20\ngas,50,60\n",
    "loads": "name\ncity\n",
    "forecast": "time,city\n2024-01-01 00:00,80\n2024-01-01 01:00,120\n",
}


@pytest.fixture
def folder(tmp_path):
    """Writes the smallest system, with some tables replaced or (by None) removed."""
    numbers = itertools.count()

    def write(**tables):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        for name, content in (SMALLEST | tables).items():
            if content is not None:
                data = content.encode() if isinstance(content, str) else content
                (folder / f"{name}.csv").write_bytes(data)
        return folder

    return write


@pytest.fixture
def load(folder):
    """Loads such a system."""

    def load(settings=None, **tables):
        return load_system(Settings(input=folder(**tables), **(settings or {})))

    return load


@pytest.fixture
def refusal(load):
    """The problems for which such a system is refused."""

    def refusal(settings=None, **tables):
        with pytest.raises(InputError) as caught:
            load(settings, **tables)
        return caught.value.problems

    return refusal
