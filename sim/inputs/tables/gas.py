"""Which units trade gas, and whether there is a market and a node for each."""

from sim.inputs.problems import Problems, some_of, warn
from sim.inputs.schema import (
    CAES_GAS_PER_MWH,
    DIABATIC_CAES,
    GAS_LOADS,
    GAS_SUPPLIERS,
    GAS_UNIT_TABLES,
    PIPELINES,
)
from sim.inputs.tables.checks import check_branch_ends
from sim.inputs.tables.rows import Row
from sim.spelling import suggestion

_ENDS = ("from_node", "to_node")


def gas_per_mwh(unit: Row) -> float:
    return float(unit.values.get("gas_per_mwh", CAES_GAS_PER_MWH if _is_diabatic(unit) else 0))


def trades_gas(unit: Row) -> bool:
    return unit.table in GAS_UNIT_TABLES or gas_per_mwh(unit) > 0


def gas_nodes(pipelines: list[Row]) -> set[str]:
    return {pipeline.values.get(end, "") for pipeline in pipelines for end in _ENDS} - {""}


def without_unsupplied_gas(rows: list[Row], problems: Problems) -> list[Row]:
    """With no supplier there is no gas market, so whatever depends on one is left out."""
    kept = [row for row in rows if not row.is_removed]
    if any(row.table is GAS_SUPPLIERS for row in kept):
        return rows
    why = f"not used, as there is no supplier in {GAS_SUPPLIERS.file}."
    burners = [row for row in kept if gas_per_mwh(row)]
    for store in filter(_is_diabatic, burners):
        # With free gas it would sell more energy than it bought.
        problems.add(
            store.place("technology"),
            f"{store.name!r} is {DIABATIC_CAES}, which burns gas. "
            f"List a supplier in {GAS_SUPPLIERS.file}, or make it adiabatic_caes.",
        )
    if plants := [row for row in burners if not _is_diabatic(row)]:
        names = some_of([plant.name for plant in plants])
        warn(plants[0].place("gas_per_mwh"), f"{why} Nothing is paid for the gas of {names}.")
        for plant in plants:
            del plant.values["gas_per_mwh"]
    unused = (GAS_LOADS, PIPELINES)
    for table in unused:
        if any(row.table is table for row in kept):
            warn(table.file, why)
    return [
        row
        for row in rows
        if row.table not in unused or (row.is_removed and row.table is GAS_LOADS)
    ]


def check_gas_nodes(units: list[Row], pipelines: list[Row], problems: Problems) -> None:
    if not pipelines:
        return
    check_branch_ends(pipelines, *_ENDS, problems)
    nodes = gas_nodes(pipelines)
    for unit in filter(trades_gas, units):
        node = unit.values.get("gas_node")
        if unit.lacks("gas_node"):
            problems.add(
                unit.place("gas_node"),
                f"{unit.name!r} has no gas node, which a system with pipelines needs. Give it one.",
            )
        elif node is not None and node not in nodes:
            problems.add(
                unit.place("gas_node"),
                f"unknown gas node {node!r}. Use an end of a pipeline "
                f"({some_of(sorted(nodes))}).{suggestion(node, nodes)}",
            )


def _is_diabatic(unit: Row) -> bool:
    return unit.values.get("technology") == DIABATIC_CAES
