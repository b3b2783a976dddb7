"""One source of settings, which remembers where each came from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sim.config.keys import BadKeyError, Key, flatten


@dataclass(frozen=True)
class Layer:
    values: dict[Key, Any]
    problems: list[str]
    place: Callable[[Key], str]


def read_layer(given: Mapping[str, Any], place: Callable[[Key], str]) -> Layer:
    layer = Layer({}, [], place)
    for key, value in given.items():
        try:
            layer.values.update(flatten(str(key), value))
        except BadKeyError as error:
            layer.problems.append(f"{place(error.key)}: {'.'.join(error.key)}: {error}")
    return layer
