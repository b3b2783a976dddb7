"""Reads a PyPSA export, a CSV folder or netCDF, into frames named as its CSV files are."""

from importlib import import_module
from pathlib import Path

import pandas as pd

from sim.errors import InputError
from sim.inputs.importers.frames import read_columns_of_numbers, read_named_rows
from sim.inputs.importers.pypsa_gaps import is_spare
from sim.inputs.limits import FILE_BYTES, refuse_above
from sim.settings import Reading

_TEXT = ("bus", "bus0", "bus1", "bus2", "type", "carrier", "snapshot")


def is_pypsa_folder(path: Path) -> bool:
    has = {name: (path / f"{name}.csv").is_file() for name in ("network", "snapshots", "forecast")}
    return (has["network"] or has["snapshots"]) and not has["forecast"]


def read_export(path: Path, reading: Reading) -> dict[str, pd.DataFrame]:
    if path.is_file():
        return _read_netcdf(path)
    frames = {}
    for file in sorted(path.glob("*.csv")):
        if file.name.startswith((".", "~")) or is_spare(file.stem):
            continue
        if "-" in file.stem:
            times, values = read_columns_of_numbers(file, reading)
            frames[file.stem] = values.set_axis(pd.Index(times.cells["time"]))
        else:
            frames[file.stem] = read_named_rows(file, reading, _TEXT)
    return frames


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
            if values.ndim == 2 and "_t_" in key:
                series = values.transpose("snapshots", ...).to_pandas()
                frames[key.replace("_t_", "-", 1)] = series.rename(columns=str)
            elif values.ndim == 1:
                kind = values.dims[0].removesuffix("_i")
                cells = values.to_pandas().rename(index=str)
                frame = frames.setdefault(kind, pd.DataFrame(index=cells.index))
                frame[key.removeprefix(f"{kind}_")] = cells
        for kind in (name.removesuffix("_i") for name in data.coords if "_t_" not in name):
            if f"{kind}_i" in data.coords:  # components that have only defaults
                frames.setdefault(
                    kind, pd.DataFrame(index=data[f"{kind}_i"].to_index().astype(str))
                )
    return frames
