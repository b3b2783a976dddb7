"""Reads a PyPSA export, a CSV folder or netCDF, into frames named as its CSV files are."""

from importlib import import_module
from pathlib import Path

import pandas as pd

from sim.errors import InputError
from sim.inputs.files.csv_file import read_csv
from sim.inputs.files.raw import RawTables
from sim.inputs.importers.frames import read_columns_of_numbers, read_named_rows
from sim.inputs.importers.pypsa.attributes import TEXT, attributes, is_result
from sim.inputs.limits import FILE_BYTES, check_file, refuse_above
from sim.inputs.schema import ZONE_LIMITS
from sim.settings import Reading

CURVE = "-pw"
"""Ends the name of a table of piecewise curves. Its columns are (component, attribute)."""
_WHOLE_NETWORK = ("network", "snapshots")
_TEXT_COLUMNS = (*TEXT, "snapshot", "pypsa_version", "zone")


def is_pypsa_folder(path: Path) -> bool:
    has = {name: (path / f"{name}.csv").is_file() for name in ("network", "snapshots", "forecast")}
    return (has["network"] or has["snapshots"]) and not has["forecast"]


def read_export(path: Path, reading: Reading) -> dict[str, pd.DataFrame]:
    if path.is_file():
        return _read_netcdf(path)
    frames = {}
    for file in sorted(path.glob("*.csv")):
        kind, _, attribute = file.stem.partition("-")
        if file.name.startswith((".", "~")) or is_result(kind, attribute):
            continue
        if file.name == ZONE_LIMITS.file:  # read apart
            continue
        if not (attributes(kind) or file.stem in _WHOLE_NETWORK):
            frames[file.stem] = _unread(file)
        elif attribute.endswith(CURVE):
            check_file(file)
            frames[file.stem] = pd.read_csv(file, header=[0, 1], index_col=0).astype(float)
        elif attribute:
            times, values = read_columns_of_numbers(file, reading)
            frames[file.stem] = values.set_axis(pd.Index(times.cells["time"]))
        else:
            frames[file.stem] = read_named_rows(file, reading, _TEXT_COLUMNS)
    return frames


def read_own_tables(path: Path, reading: Reading) -> RawTables:
    """What PyPSA has no table for may lie in its folder in our own form."""
    file = path / ZONE_LIMITS.file
    return {ZONE_LIMITS: read_csv(file, ZONE_LIMITS.by_name, reading)} if file.is_file() else {}


def _unread(file: Path) -> pd.DataFrame:
    """One row if the file holds anything below its header, whatever that is."""
    with file.open("rb") as lines:
        lines.readline()
        return pd.DataFrame({"content": [True] if any(map(bytes.strip, lines)) else []})


def _read_netcdf(path: Path) -> dict[str, pd.DataFrame]:
    try:
        xarray, _ = import_module("xarray"), import_module("netCDF4")
    except ImportError as error:
        raise InputError(
            f"{path.name}: netCDF needs an extra. Run pip install 'pricemaker[netcdf]'."
        ) from error
    frames: dict[str, pd.DataFrame] = {}
    with xarray.open_dataset(path.resolve(), engine="netcdf4") as data:
        refuse_above(FILE_BYTES, data.nbytes, path.name, "unpacked bytes", "Split it by time.")
        for key, values in data.data_vars.items():
            if values.ndim == 3 and "_pw_" in key:
                curves = values.stack(both=(f"{key}_i", f"{key}_attr_i")).to_pandas()
                frames[key.replace("_pw_", "-", 1) + CURVE] = curves
            elif values.ndim == 2 and "_t_" in key:
                series = values.transpose("snapshots", ...).to_pandas()
                frames[key.replace("_t_", "-", 1)] = series.rename(columns=str)
            elif values.ndim == 1:
                kind = values.dims[0].removesuffix("_i")
                cells = values.to_pandas().rename(index=str)
                frame = frames.setdefault(kind, pd.DataFrame(index=cells.index))
                frame[key.removeprefix(f"{kind}_")] = cells
            else:
                frames[key] = pd.DataFrame({"content": [True]})
        for kind in (name.removesuffix("_i") for name in data.coords):
            is_component = f"{kind}_i" in data.coords and "_t_" not in kind and "_pw_" not in kind
            if is_component:  # some have only defaults
                frames.setdefault(
                    kind, pd.DataFrame(index=data[f"{kind}_i"].to_index().astype(str))
                )
    return frames
