"""What the columns for unit commitment make of a generator, with commitment on and off."""

import itertools
import math
from typing import Any

from agents.assets import CommittedGenerator, Generator, StartCost
from sim.inputs.problems import Problems, some_of, warn
from sim.inputs.schema import COMMITMENT_COLUMNS, GENERATORS, START_COSTS
from sim.inputs.tables.blocks import fitted_blocks
from sim.inputs.tables.cycling import CYCLING_COLUMNS, cycles
from sim.inputs.tables.rows import Row
from sim.spelling import suggestion

BARELY_ON_MW = 1e-6
"""An initial output of 0 means off, so a unit that is on with no minimum begins at this."""


def attach_start_costs(rows: list[Row], problems: Problems) -> None:
    generators = {row.name: row for row in rows if row.table is GENERATORS}
    grouped: dict[str, list[Row]] = {}
    for row in (row for row in rows if row.table is START_COSTS):
        name = row.values["generator"]
        if name not in generators:
            problems.add(
                row.place("generator"),
                f"unknown generator {name!r}. Use a name from {GENERATORS.file}."
                + suggestion(name, generators),
            )
        elif {"hours_off", "cost"} <= row.values.keys():
            grouped.setdefault(name, []).append(row)
    for name, own in grouped.items():
        own.sort(key=lambda row: row.values["hours_off"])
        for hotter, colder in itertools.pairwise(own):
            if colder.values["hours_off"] == hotter.values["hours_off"]:
                problems.add(colder.place("hours_off"), f"this repeats {hotter.origin}. Keep one.")
            elif colder.values["cost"] < hotter.values["cost"]:
                problems.add(
                    colder.place("cost"),
                    f"a colder start of {name!r} costs less than that in {hotter.origin}. "
                    "Make the costs rise with hours_off.",
                )
        generators[name].start_costs = tuple(
            StartCost(row.values["hours_off"], row.values["cost"]) for row in own
        )


def check_start_limits(generators: list[Row], problems: Problems) -> None:
    for row in generators:
        least = row.values.get("min_mw", 0)
        for column, event in (("start_mw", "start"), ("stop_mw", "stop")):
            if (most := row.values.get(column, math.inf)) < least - BARELY_ON_MW:
                problems.add(
                    row.place(column),
                    f"{column} and min_mw conflict: {row.name!r} could never {event}, with at most "
                    f"{most:g} MW and at least {least:g}. Raise {column} or lower min_mw.",
                )


def warn_of_unused_commitment(generators: list[Row]) -> None:
    unused: dict[str, str] = {}
    for row in generators:
        honoured = ("must_run", "min_mw") if row.values.get("must_run") else ()
        for name in _given(row):
            if name not in honoured and not (name == "min_mw" and cycles(row)):
                unused.setdefault(name, row.place(name))
        if row.start_costs:
            unused.setdefault(START_COSTS.file, START_COSTS.file)
    if unused:
        first, *others = unused
        nor = f" Nor are {some_of(others)}." if others else ""
        warn(unused[first], f"not used without markets.day_ahead.commitment=true.{nor}")


def make_generator(row: Row, fields: dict[str, Any], commitment: bool) -> Generator:
    """`fields` has a value or default for every column."""
    for elsewhere in ("cost", "efficiency", "availability", *CYCLING_COLUMNS):
        del fields[elsewhere]
    fields["fuel"] = fields["fuel"] or ""
    fields["consume_mw"], fields["min_mw"] = max(0.0, -fields["min_mw"]), max(0.0, fields["min_mw"])
    own = {column.name: fields.pop(column.name) for column in COMMITMENT_COLUMNS}
    if not (commitment and (_given(row) or row.start_costs)):
        least = own["min_mw"] if own["must_run"] else 0.0
        if least and fields["initial_mw"] is not None:  # from lower, its ramp might not reach that
            fields["initial_mw"] = max(fields["initial_mw"], least)
        return Generator(blocks=fitted_blocks(row), must_run_mw=least, **fields)

    hours = own["initial_hours"]
    if hours and fields["initial_mw"] is None:
        fields["initial_mw"] = max(own["min_mw"], BARELY_ON_MW) if hours > 0 else 0.0
    own["initial_hours"] = math.inf if hours is None else abs(hours)
    # A setting outranks the file, so that start_cost can be swept.
    start_costs = () if "start_cost" in row.set_by else row.start_costs
    return CommittedGenerator(blocks=fitted_blocks(row), start_costs=start_costs, **fields, **own)


def _given(row: Row) -> list[str]:
    values = row.values | {"min_mw": max(row.values.get("min_mw", 0), 0)}  # consuming needs none
    return [c.name for c in COMMITMENT_COLUMNS if values.get(c.name, c.default) != c.default]
