"""Makes the frozen system from rows and series that have passed every check."""

from typing import Any

from agents.assets import Generator, Load, Renewable, Store
from market_clearing.network import SYSTEM, Line, Network
from sim.inputs.blocks import fitted_blocks
from sim.inputs.rows import Row
from sim.inputs.schema import GENERATORS, LOADS, RENEWABLES, STORAGE, Table
from sim.inputs.series import Series
from sim.system import System


def assemble(units: list[Row], branches: list[Row], buses: set[str], series: Series) -> System:
    def rows_of(table: Table) -> list[Row]:
        return [unit for unit in _by_name(units) if unit.table is table]

    def unit_fields(unit: Row) -> dict[str, Any]:
        fields = _fields(unit)
        fields["owner"] = fields["owner"] or unit.name
        fields["bus"] = fields["bus"] if branches else SYSTEM
        return fields

    def generator(unit: Row) -> Generator:
        fields = unit_fields(unit)
        del fields["cost"]
        return Generator(blocks=fitted_blocks(unit), **fields)

    lines = tuple(Line(**_fields(branch)) for branch in _by_name(branches))
    return System(
        network=Network(tuple(sorted(buses)), lines) if lines else Network(),
        generators=tuple(generator(unit) for unit in rows_of(GENERATORS)),
        renewables=tuple(Renewable(**unit_fields(unit)) for unit in rows_of(RENEWABLES)),
        stores=tuple(Store(**unit_fields(unit)) for unit in rows_of(STORAGE)),
        loads=tuple(Load(**unit_fields(unit)) for unit in rows_of(LOADS)),
        period_hours=series.period_hours,
        forecast=series.forecast,
        actual=series.actual,
        scenarios=series.scenarios,
        costs=series.costs,
        reserve=series.reserve,
    )


def _by_name(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.name)


def _fields(row: Row) -> dict[str, Any]:
    return {column.name: column.default for column in row.table.columns} | row.values
