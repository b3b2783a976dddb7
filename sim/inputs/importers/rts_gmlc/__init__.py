"""Reads RTS-GMLC, laid out as its authors publish it, into the raw tables of a folder."""

from pathlib import Path

from sim.errors import InputError
from sim.inputs.files.raw import RawTable, RawTables
from sim.inputs.importers.rts_gmlc.equipment import read_equipment
from sim.inputs.importers.rts_gmlc.files import DataFiles
from sim.inputs.importers.rts_gmlc.series import read_series
from sim.inputs.problems import warn
from sim.inputs.schema import RENEWABLES
from sim.settings import Settings

_COMMITMENT = "unit commitment (unless markets.day_ahead.commitment=true), "
_OUTAGES = "outages (but see reading.outage_rates), "
_OTHER_OUTAGES = "outages other than the forced ones of thermal units, "
_NOT_REPRESENTED = (
    "losses, synchronous condensers, the storage of hydro and CSP plants, must-take hydro "
    "and rooftop PV, reserve from renewables, and separate reserve products and regions"
)


def find_rts_data(folder: Path) -> Path | None:
    candidates = (folder, folder / "RTS_Data")
    return next((path for path in candidates if (path / "SourceData").is_dir()), None)


def read_rts_gmlc(rts_data: Path, settings: Settings) -> RawTables:
    if settings.timezone is not None:
        raise InputError("setting timezone: RTS-GMLC has no clock changes. Leave timezone unset.")
    commitment = settings.markets.day_ahead.commitment
    files, outage_rates = DataFiles(rts_data), settings.reading.outage_rates
    frames, load_shares = read_equipment(files, commitment, outage_rates)
    capacity_mw = frames[RENEWABLES].set_index("name")["capacity_mw"]
    series, notes = read_series(files, load_shares, capacity_mw, settings.period_minutes or 60)
    left_out = ("" if commitment else _COMMITMENT) + (_OTHER_OUTAGES if outage_rates else _OUTAGES)
    left_out += _NOT_REPRESENTED
    if unused := files.unused():
        notes.append(f"Not used are {'; '.join(unused)}.")
    warn("RTS-GMLC", " ".join([f"not represented are {left_out}.", *notes]))
    return {
        table: RawTable(f"RTS-GMLC {table.name}", frame)
        for table, frame in (frames | series).items()
    }
