"""The defaults of PyPSA's attributes, which its exports omit (MIT licence, PyPSA Contributors)."""

import csv
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Attribute(NamedTuple):
    default: float | str
    role: str  # `dispatch` if it bears on a dispatch at given capacities, `result`, or `other`


TEXT = (
    *("bus", "bus0", "bus1", "type", "carrier", "control", "model", "mounting", "references"),
    *("unit", "location", "color", "nice_name"),
)


@cache
def attributes(kind: str) -> dict[str, Attribute]:
    """Empty for a kind of component that is not read."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == kind]
    return {
        row["attribute"]: Attribute(
            row["default"] if row["attribute"] in TEXT else float(row["default"] or math.nan),
            row["role"],
        )
        for row in rows
    }


def is_result(kind: str, name: str) -> bool:
    """Whether an earlier optimisation or power flow left it."""
    known = attributes(kind).get(name)
    is_further_port = kind == "links" and name[:1] == "p" and name[1:].isdigit()
    return known.role == "result" if known else is_further_port or name.startswith("mu_")
