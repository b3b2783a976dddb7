"""Reads `contracts.csv`, against the owners and buses of the finished system."""

from dataclasses import replace

import pandas as pd

from market_clearing.network import SYSTEM
from sim.inputs.files.dates import show
from sim.inputs.files.raw import RawTable, name_columns
from sim.inputs.problems import Problems, warn
from sim.inputs.schema import CONTRACTS
from sim.inputs.tables.local_time import LocalTime
from sim.inputs.tables.moments import ENDS, read_ends
from sim.inputs.tables.rows import Row, rows_of_named
from sim.spelling import suggestion
from sim.system import Contract, System


def with_contracts(
    system: System,
    raw: RawTable,
    clock: LocalTime,
    problems: Problems,
    *,
    former_owners: set[str],
    may_lie_beyond: bool,
) -> System:
    """`former_owners` had units before the edits.

    `may_lie_beyond`: whether the run can reach days that the forecast does not.
    """
    named = name_columns(raw, CONTRACTS, problems)
    rows = dict(zip(raw.cells.index, rows_of_named(raw, named, CONTRACTS, problems), strict=True))
    starts, ends = read_ends(named, rows, clock, problems, outward=False)
    contracts, times = [], system.forecast.index
    gone = former_owners - set(system.owners)
    for number, row in rows.items():
        if left := gone & {row.values.get("seller"), row.values.get("buyer")}:
            warn(f"{raw.source}, row {number}", f"not used, as edits leave {min(left)!r} no unit.")
            continue
        _check(row, system, problems)
        start, end = starts.get(number), ends.get(number)
        if start and end and end <= start:
            problems.add(row.place("end"), f"{show(end)} is not after the start, {show(start)}.")
        elif not may_lie_beyond and not _overlaps(start, end, times):
            warn(f"{raw.source}, row {number}", "not used, as it lies outside the forecast.")
        terms = {key: value for key, value in row.values.items() if key not in ENDS}
        if system.network.buses == (SYSTEM,) and terms.pop("bus", None):
            warn(row.place("bus"), "not used, as the system has one price.")
        kinds = {unit.kind for unit in system.units if unit.owner == terms.get("seller")}
        if "share" in terms and kinds == {"load"}:
            warn(row.place("share"), "not used, as the seller has no output. Give `mw`.")
        if "seller" in terms:
            contracts.append(Contract(**terms, start=start, end=end))
    return replace(system, contracts=tuple(sorted(contracts, key=repr)))


def _overlaps(start: pd.Timestamp | None, end: pd.Timestamp | None, times: pd.Index) -> bool:
    return not ((start and start > times[-1]) or (end and end <= times[0]))


def _check(row: Row, system: System, problems: Problems) -> None:
    values, owners = row.values, {unit.owner for unit in system.units}
    if row.lacks("seller"):
        problems.add(row.place("seller"), "a value is required here. Fill it in.")
    if row.lacks("mw") and row.lacks("share"):
        problems.add(row.place("mw"), "give the volume, as `mw` or as `share`.")
    elif "mw" in values and "share" in values:
        problems.add(row.place("share"), "give `mw` or `share`, not both.")
    for side in ("seller", "buyer"):
        if side in values and values[side] not in owners:
            hint = suggestion(values[side], owners)
            problems.add(row.place(side), f"{values[side]!r} owns nothing on the grid.{hint}")
    if "buyer" in values and values["buyer"] == values.get("seller"):
        problems.add(row.place("buyer"), "this is the seller. Name another owner, or nobody.")
    buses = system.network.buses
    if "bus" in values and values["bus"] not in buses and buses != (SYSTEM,):
        hint = suggestion(values["bus"], buses)
        problems.add(row.place("bus"), f"unknown bus {values['bus']!r}.{hint}")
