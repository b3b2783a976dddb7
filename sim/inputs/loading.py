"""The steps from an input, in any format, to a checked system."""

from dataclasses import replace

from sim.errors import InputError
from sim.inputs import limits, schema
from sim.inputs.downloads.filling import read_with_downloads
from sim.inputs.files import WORKBOOK_SUFFIXES
from sim.inputs.files.raw import RawTables
from sim.inputs.importers import read_foreign
from sim.inputs.importers.pglib_opf import read_pglib_lines
from sim.inputs.importers.rts_gmlc import find_rts_data, read_rts_gmlc
from sim.inputs.problems import Problems, warn
from sim.inputs.tables import checks
from sim.inputs.tables.assembly import assemble
from sim.inputs.tables.blocks import attach_blocks
from sim.inputs.tables.commitment import attach_start_costs, warn_of_unused_commitment
from sim.inputs.tables.edits import edit_units, regroup_owners
from sim.inputs.tables.gas import check_gas_nodes, without_unsupplied_gas
from sim.inputs.tables.rows import Row, read_rows
from sim.inputs.tables.series import read_series
from sim.settings import Reading, Settings
from sim.spelling import suggestion
from sim.system import System


def load_system(settings: Settings) -> System:
    """Reads `settings.input` whole, with the edits in `settings.units` and `settings.owners`.

    Raises one `InputError` with every problem found. Whatever is left unused or is read under an
    assumption gives an `InputWarning`.
    """
    problems = Problems()
    return build_system(read_tables(settings, problems), settings, problems)


def read_tables(settings: Settings, problems: Problems) -> RawTables:
    tables = _read_input(settings, problems)
    if settings.grid and schema.LINES in tables:
        warn("setting grid", "not used, as the input has lines of its own.")
    elif settings.grid:
        tables[schema.LINES] = read_pglib_lines(settings.grid)
    return tables


def build_system(tables: RawTables, settings: Settings, problems: Problems) -> System:
    rows: list[Row] = []
    for table in schema.ROW_TABLES:
        if raw := tables.get(table):
            # Cost blocks may stand in for the column of costs.
            has_blocks = table is schema.GENERATORS and schema.COST_BLOCKS in tables
            rows += read_rows(raw, table, problems, may_lack={"cost"} if has_blocks else set())
    # Checks that look up names in a broken table are skipped, as they would only echo its fault.
    broken = {table for table in schema.ROW_TABLES if table in tables and tables[table] is None}
    broken |= {row.table for row in rows if row.is_unnamed}

    attach_blocks(rows, problems, names_known=not broken & {schema.GENERATORS, schema.COST_BLOCKS})
    if not broken:
        attach_start_costs(rows, problems)
        _edit(rows, tables, settings, problems)
        rows = without_unsupplied_gas(rows, problems)
    pipelines = _of(rows, schema.PIPELINES)
    units, branches = _of(rows, *schema.UNIT_TABLES), _of(rows, *schema.BRANCH_TABLES)
    checks.check_cells(rows, settings.markets, problems)
    checks.check_unique_names(units, problems)
    checks.check_unique_names(branches + pipelines, problems)
    checks.check_no_totals(units, problems)
    checks.check_reserved_names(units, schema.SCENARIOS in tables, problems)
    buses: set[str] = set()
    if not broken:
        checks.check_supply_and_demand(units, problems)
        checks.check_behaviours(units, settings, problems)
        on_grid = _of(rows, *schema.POWER_UNIT_TABLES)
        buses = _buses(on_grid, branches, _of(rows, schema.BUSES), problems)
        check_gas_nodes(units, pipelines, problems)
    series = None
    if not broken & set(schema.FORECAST_UNIT_TABLES):
        series = read_series(tables, units, settings, problems)
    problems.raise_any()
    assert series is not None
    commitment = settings.markets.day_ahead.commitment
    if not commitment:
        warn_of_unused_commitment(_of(rows, schema.GENERATORS))
    return assemble(units, branches, buses, pipelines, series, commitment)


def _read_input(settings: Settings, problems: Problems) -> RawTables:
    if settings.input is None:
        raise InputError("setting input: not set. Give the folder that holds the system's tables.")
    path = settings.input.expanduser()
    try:
        if path.is_file():
            limits.check_file(path)
            if path.suffix.casefold() in WORKBOOK_SUFFIXES:
                return read_with_downloads(path, settings, problems)
        if path.exists() and (foreign := read_foreign(path, settings)) is not None:
            return _with_gap_filling(foreign, settings.reading)
        if path.is_file():
            raise InputError(
                f"setting input: {path} is a file of an unknown kind. Give the folder of tables, "
                "an .xlsx workbook, or a MATPOWER, PyPSA or PGLib-UC case."
            )
        if not path.is_dir():
            beside = [other.name for other in path.parent.glob("*")]
            raise InputError(
                f"setting input: there is no folder {path}. Correct the path."
                + suggestion(path.name, beside)
            )
        if rts_data := find_rts_data(path):
            return read_rts_gmlc(rts_data, settings)
        return read_with_downloads(path, settings, problems)
    except OSError as error:
        raise InputError(f"setting input: {path} cannot be read ({error.strerror}).") from error


def _with_gap_filling(tables: RawTables, reading: Reading) -> RawTables:
    """Another tool's format fixes its own numbers and dates, but its series may have gaps."""
    gaps = Reading(fill_gaps=reading.fill_gaps, longest_gap_h=reading.longest_gap_h)
    return {table: raw and replace(raw, reading=gaps) for table, raw in tables.items()}


def _of(rows: list[Row], *tables: schema.Table) -> list[Row]:
    return [row for row in rows if row.table in tables]


def _edit(rows: list[Row], tables: RawTables, settings: Settings, problems: Problems) -> None:
    forecast = tables.get(schema.FORECAST)
    series_names = set(forecast.cells.columns) if forecast else set()
    editable = _of(rows, *schema.UNIT_TABLES, *schema.BRANCH_TABLES, schema.PIPELINES)
    rows += edit_units(editable, settings.units, series_names, problems)
    regroup_owners(_of(rows, *schema.UNIT_TABLES), settings.owners, problems)


def _buses(
    units: list[Row], branches: list[Row], declared: list[Row], problems: Problems
) -> set[str]:
    if not branches:
        if declared:
            warn(schema.BUSES.file, "not used. Without lines or links there is one price.")
        return set()
    ends = {branch.values.get(end, "") for branch in branches for end in ("from_bus", "to_bus")}
    buses = (ends | {bus.name for bus in declared}) - {""}
    limits.refuse_above(limits.BUSES, len(buses), "input", "buses", "Reduce the grid.")
    checks.check_branch_ends(branches, "from_bus", "to_bus", problems)
    checks.warn_of_alike_buses(buses)
    checks.check_unit_buses(units, buses, problems)
    return buses
