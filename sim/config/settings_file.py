"""Reads an input folder's settings.yaml as plain data."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from sim.config.keys import Key
from sim.config.layer import Layer, read_layer
from sim.errors import InputError

# A folder that someone else sent must not decide what is read, run or overwritten.
COMMAND_ONLY = ("input", "out", "overwrite", "scenario", "resume", "plugins")


class _TextLoader(yaml.SafeLoader):
    """Leaves values as text, where YAML would turn the names `01`, `101_1` and `NO` into others."""

    yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in rules if tag.endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def read_settings_file(path: Path) -> Layer:
    given, lines = _parse(path)

    def place(key: Key) -> str:
        prefixes = (".".join(key[:length]) for length in range(len(key), 0, -1))
        return next(
            (f"{path}, line {lines[name]}" for name in prefixes if name in lines), str(path)
        )

    layer = read_layer(given, place)
    layer.problems.extend(
        f"{place((key,))}: {key}: cannot be set in this file. Give it on the command line."
        for key in COMMAND_ONLY
        if any(str(name).split(".")[0] == key for name in given)
    )
    return layer


def _parse(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    try:
        text = path.read_bytes()
        given = yaml.load(text, _TextLoader)
        lines = _key_lines(path, yaml.compose(text, _TextLoader))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: not valid YAML ({error.problem}). Check the indentation and brackets, "
            "and put quotes around a name that starts with a symbol such as *."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not readable as text. Save it as UTF-8.") from None
    if given is not None and not isinstance(given, dict):
        raise InputError(f"{path}: expected a `key: value` on each line, such as `days: 7`.")
    return given or {}, lines


def _key_lines(path: Path, node: yaml.Node | None, prefix: str = "") -> dict[str, int]:
    lines: dict[str, int] = {}
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        name, line = f"{prefix}{key.value}", key.start_mark.line + 1
        if name in lines:  # YAML would silently drop the first
            raise InputError(
                f"{path}, line {line}: {name}: already set on line {lines[name]}. Merge the two."
            )
        lines |= {name: line} | _key_lines(path, value, f"{name}.")
    return lines
