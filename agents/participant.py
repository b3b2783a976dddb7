"""What the operator and the owners have in common, as Mesa agents."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import mesa


class _Counters(WeakKeyDictionary[mesa.Model, Iterator[int]]):
    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


class Participant(mesa.Agent):  # type: ignore[misc]
    # Mesa 3.3 numbers agents from a plain dict of this name, which keeps every model alive.
    _ids = _Counters()

    def __init__(self, model: mesa.Model, name: str) -> None:
        super().__init__(model)
        self.name = name
        self.profit = 0.0  # on the last day
