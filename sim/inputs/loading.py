"""The steps from an input, in any format, to a checked system."""

from sim.errors import InputError
from sim.inputs import checks, schema
from sim.inputs.assembly import assemble
from sim.inputs.blocks import attach_blocks
from sim.inputs.edits import edit_units, regroup_owners
from sim.inputs.folder import read_folder
from sim.inputs.local_time import find_zone
from sim.inputs.problems import Problems, suggestion, warn
from sim.inputs.raw import RawTables
from sim.inputs.rows import Row, read_rows
from sim.inputs.rts_gmlc import find_rts_data, read_rts_gmlc
from sim.inputs.series import read_series
from sim.settings import Settings
from sim.system import System


def load_system(settings: Settings) -> System:
    """Reads `settings.input` whole, with the edits in `settings.units` and `settings.owners`.

    Raises one `InputError` with every problem found. Whatever is left unused or is read under an
    assumption gives an `InputWarning`.
    """
    problems = Problems()
    zone = find_zone(settings.timezone)
    tables = _read_tables(settings, problems)
    rows: list[Row] = []
    for table in schema.ROW_TABLES:
        if raw := tables.get(table):
            rows += read_rows(raw, table, problems)
    # With some names unknown, every reference to them would be reported as a further problem.
    names_known = all(tables.get(table, True) for table in schema.ROW_TABLES) and not any(
        row.reported & {"name", "generator", "from_bus", "to_bus"} for row in rows
    )
    if not names_known:
        problems.raise_any()

    units, branches = _edit(rows, tables, settings, problems)
    others = _of(rows, schema.COST_BLOCKS, schema.BUSES)
    checks.check_cells([*units, *branches, *others], settings.markets, problems)
    checks.check_unique_names(units, problems)
    checks.check_unique_names(branches, problems)
    checks.check_reserved_names(units, schema.SCENARIOS in tables, problems)
    checks.check_supply_and_demand(units, problems)
    checks.check_behaviours(units, settings, problems)
    buses = _buses(units, branches, _of(rows, schema.BUSES), problems)
    series = read_series(tables, units, settings, zone, problems)
    problems.raise_any()
    assert series is not None
    return assemble(units, branches, buses, series)


def _read_tables(settings: Settings, problems: Problems) -> RawTables:
    if settings.input is None:
        raise InputError("setting input: not set. Give the folder that holds the system's tables.")
    path = settings.input.expanduser()
    try:
        if path.is_file():
            raise InputError(f"setting input: {path} is a file. Give the folder of CSV tables.")
        if not path.is_dir():
            beside = [other.name for other in path.parent.glob("*") if other.is_dir()]
            raise InputError(
                f"setting input: there is no folder {path}. Correct the path."
                + suggestion(path.name, beside)
            )
        if rts_data := find_rts_data(path):
            return read_rts_gmlc(rts_data, settings)
        return read_folder(path, problems)
    except OSError as error:
        raise InputError(f"setting input: {path} cannot be read ({error.strerror}).") from error


def _of(rows: list[Row], *tables: schema.Table) -> list[Row]:
    return [row for row in rows if row.table in tables]


def _edit(
    rows: list[Row], tables: RawTables, settings: Settings, problems: Problems
) -> tuple[list[Row], list[Row]]:
    """The units and the branches, as the settings leave them."""
    edited = _of(rows, *schema.UNIT_TABLES, *schema.BRANCH_TABLES)
    attach_blocks(edited, _of(rows, schema.COST_BLOCKS), problems)
    forecast = tables.get(schema.FORECAST)
    edit_units(edited, settings.units, set(forecast.cells.columns) if forecast else (), problems)
    units = _of(edited, *schema.UNIT_TABLES)
    regroup_owners(units, settings.owners, problems)
    return units, _of(edited, *schema.BRANCH_TABLES)


def _buses(
    units: list[Row], branches: list[Row], declared: list[Row], problems: Problems
) -> set[str]:
    if not branches:
        if declared:
            warn(schema.BUSES.file, "not used. Without lines or links there is one price.")
        return set()
    ends = {branch.values.get(end, "") for branch in branches for end in ("from_bus", "to_bus")}
    buses = (ends | {bus.name for bus in declared}) - {""}
    checks.check_branch_ends(branches, problems)
    checks.check_unit_buses(units, buses, problems)
    return buses
