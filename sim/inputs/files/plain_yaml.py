"""Parses YAML as plain, bounded data: no tags, no interpolation and no runaway aliases."""

from __future__ import annotations

from typing import Any

import yaml

from sim.errors import InputError

MOST_BYTES = 5_000_000
MOST_VALUES = 500_000
MOST_DEPTH = 20


class _TextLoader(yaml.SafeLoader):
    """Leaves values as text, where YAML would turn the names `01`, `101_1` and `NO` into others."""

    yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in rules if tag.endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def parse_yaml(text: str | bytes, source: str) -> tuple[Any, yaml.Node | None]:
    """The data, and the nodes that know their lines."""
    try:
        check_expansion(text, source)
        return yaml.load(text, _TextLoader), yaml.compose(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: not valid YAML ({error.problem}). Check the indentation and "
            "brackets, and put quotes around a name that starts with a symbol such as *."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{source}: not readable as text. Save it as UTF-8.") from None


def check_expansion(text: str | bytes, source: str) -> None:
    """Measures what the aliases would expand to, without expanding them."""
    count = 0
    anchors: dict[str | None, tuple[int, int]] = {}  # the values and the depth of each
    unclosed: list[tuple[str | None, int]] = []
    heights = [0]
    for event in yaml.parse(text, _TextLoader):
        place = f"{source}, line {event.start_mark.line + 1}" if event.start_mark else source
        if (tag := getattr(event, "tag", None)) not in (None, "tag:yaml.org,2002:str"):
            raise InputError(f"{place}: not valid YAML here (the tag {tag}). Write a plain value.")
        if isinstance(event, yaml.CollectionStartEvent):
            anchors[event.anchor] = (MOST_VALUES, 0)  # an alias inside its anchor is endless
            unclosed.append((event.anchor, count))
            heights.append(0)
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), height = unclosed.pop(), heights.pop() + 1
            anchors[anchor] = (count - before, height)
            heights[-1] = max(heights[-1], height)
        elif isinstance(event, yaml.AliasEvent):
            values, height = anchors.get(event.anchor, (1, 0))
            heights[-1] = max(heights[-1], height)
            count += values
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        if count > MOST_VALUES or len(unclosed) + heights[-1] > MOST_DEPTH:
            raise InputError(
                f"{place}: with its aliases written out, this is above the limit of "
                f"{MOST_VALUES:,} values or {MOST_DEPTH} levels. Simplify it."
            )
