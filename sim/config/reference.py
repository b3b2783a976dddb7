"""Writes docs/settings.md from `Settings` and conf/. Run it with `make docs`."""

from __future__ import annotations

import datetime
import itertools
import sys
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from sim.config.keys import all_settings
from sim.config.presets import GROUPS, describe

INTRODUCTION = """\
<!-- Generated from sim/settings.py and conf/ by `make docs`. -->
# Settings

Set any key on the command line (`markets.price_cap=500`), in an input folder's `settings.yaml`, in
a workbook's `settings` sheet or in `sim.run`. A scenario brings its own values, and `pricemaker
--cfg job` prints those in force.
[Running](running.md) gives the syntax and the order of precedence.
"""
KINDS: dict[Any, str] = {
    bool: "`true`, `false`",
    int: "integer",
    float: "number",
    str: "text",
    Path: "path",
    datetime.date: "date",
    tuple: "list",
    dict: "mapping",
}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def settings_page() -> str:
    lines = [INTRODUCTION]
    for section, fields in itertools.groupby(
        sorted(all_settings().items(), key=lambda item: "." in item[0]),
        key=lambda item: item[0].partition(".")[0] if "." in item[0] else "run",
    ):
        lines += [f"## {section.capitalize()}\n", "| key | values | default | meaning |"]
        lines.append("| --- | --- | --- | --- |")
        lines += [
            f"| `{key}` | {_values(field)} | `{_default(field)}` | {meaning(field)} |"
            for key, field in fields
        ]
        lines.append("")
    lines += ["## Presets\n", "| preset | meaning |", "| --- | --- |"]
    lines += [
        f"| `{group}={name}` | {text} |"
        for group in GROUPS
        if group != "scenario"
        for name, text in describe(group).items()
    ]
    return "\n".join(lines) + "\n"


def meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def _values(field: FieldInfo) -> str:
    bounds = [
        f"{sign} {getattr(rule, name):,.10g}"
        for rule in field.metadata
        for name, sign in BOUNDS.items()
        if hasattr(rule, name)
    ]
    return f"{_kind(field.annotation)} {', '.join(bounds)}".strip()


def _kind(shape: Any) -> str:
    origin = get_origin(shape) or shape
    if origin is Literal:
        return ", ".join(f"`{option}`" for option in get_args(shape))
    if origin in KINDS:
        return KINDS[origin]
    return " or ".join(_kind(option) for option in get_args(shape) if option is not NoneType)


def _default(field: FieldInfo) -> str:
    default = field.get_default(call_default_factory=True)
    if default is None or isinstance(default, bool):
        return {None: "null", True: "true", False: "false"}[default]
    return f"[{','.join(default)}]" if isinstance(default, tuple) else str(default) or '""'


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(settings_page(), encoding="utf-8")
