"""Finds the buses of a system, or that it has one price."""

from sim.inputs import limits
from sim.inputs.problems import Problems, some_of, warn
from sim.inputs.schema import BUSES
from sim.inputs.tables import checks
from sim.inputs.tables.rows import Row
from sim.spelling import suggestion

_ENDS = ("from_bus", "to_bus")


def find_buses(
    units: list[Row], branches: list[Row], declared: list[Row], problems: Problems
) -> set[str]:
    """Empty for one price. `branches` include the removed ones, whose ends stay apart."""
    ends = {branch.values.get(end, "") for branch in branches for end in _ENDS}
    buses = (ends | {bus.name for bus in declared}) - {""}
    named = {unit.values["bus"] for unit in units if "bus" in unit.values}
    if not branches and not (len(buses) > 1 and named):
        if len(buses) > 1:
            warn(BUSES.file, "not used, as no unit has a bus. There is one price.")
        elif len(named) > 1:
            warn(
                "input",
                f"without lines or links, the buses {some_of(sorted(named))} share one price. "
                f"To keep them apart, list them in {BUSES.file}.",
            )
        return set()
    limits.refuse_above(limits.BUSES, len(buses), "input", "buses", "Reduce the grid.")
    checks.check_branch_ends(branches, *_ENDS, problems)
    checks.warn_of_alike(buses, "buses", "input")
    checks.check_unit_buses(units, buses, problems)
    return buses


def warn_of_empty_buses(listed: list[Row], equipment: list[Row]) -> None:
    """A slip in a listed name makes an island, and leaves the real bus without its zone.

    Where no zone is given it does no harm, and other tools' grids often have such buses.
    """
    used = {row.values[key] for row in equipment for key in ("bus", *_ENDS) if key in row.values}
    if empty := [row for row in listed if row.name not in used and "zone" in row.values]:
        names = list(dict.fromkeys(row.name for row in empty))
        warn(
            empty[0].place("name"),
            f"no line, link or unit is at {some_of(names)}. Correct or remove each such bus."
            + suggestion(names[0], used - {row.name for row in listed}),
        )
