"""Names the fields and columns of a MATPOWER case that hold something and are not used."""

from itertools import zip_longest

from matpowercaseframes.constants import COLUMNS

from sim.inputs.importers.frames import all_of
from sim.inputs.importers.matpower.case import Case
from sim.inputs.problems import warn

_USED = {
    "bus": {"BUS_I", "BUS_TYPE", "PD", "GS"},
    "gen": {"GEN_BUS", "GEN_STATUS", "PMAX", "PMIN"},
    # Angle limits and constant losses have warnings of their own, where they matter.
    "branch": {"F_BUS", "T_BUS", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS", "ANGMIN", "ANGMAX"},
    "dcline": {"F_BUS", "T_BUS", "BR_STATUS", "PMIN", "PMAX", "LOSS0", "LOSS1"},
}
_ONE_BY_DEFAULT = {"BUS_AREA", "ZONE", "VM", "VG", "VF", "VT"}


def warn_of_unused(case: Case, commitment: bool, has_zones: bool) -> None:
    if fields := sorted(case.fields - {*_USED, "version", "baseMVA", "gencost"}):
        warn(case.source, f"not represented are the fields {all_of(fields)}.")
    columns = {field: _unused_columns(case, field) for field in _USED if field in case.fields}
    if has_zones:
        columns["bus"] = [name for name in columns["bus"] if name != "BUS_AREA"]
    if lists := [f"{all_of(names)} of mpc.{field}" for field, names in columns.items() if names]:
        warn(case.source, f"not used, as in a DC optimal power flow, are {'; '.join(lists)}.")
    costs, count = case.rows("gencost"), len(case.rows("gen"))
    if len(costs) > count:
        warn(
            case.source, f"not used are the rows of mpc.gencost after {count}, for reactive power."
        )
    if not commitment and any(any(row[1:3]) for row in costs[:count]):
        warn(
            case.source,
            "STARTUP and SHUTDOWN of mpc.gencost are not used without "
            "markets.day_ahead.commitment=true.",
        )


def _unused_columns(case: Case, field: str) -> list[str]:
    unused = []
    for number, values in enumerate(zip_longest(*case.rows(field), fillvalue=0.0)):
        name = COLUMNS[field][number] if number < len(COLUMNS[field]) else f"column {number + 1}"
        defaults = {0.0, 1.0} if name in _ONE_BY_DEFAULT else {0.0}
        if name not in _USED[field] and set(values) - defaults:
            unused.append(name)
    return unused
