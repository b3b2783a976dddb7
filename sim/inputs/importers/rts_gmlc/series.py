"""RTS-GMLC's day-ahead, real-time and reserve series."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.rts_gmlc.files import DataFiles
from sim.inputs.tables.periods import Periods, Steps

# The files are found by these names, since timeseries_pointers.csv misspells some of them.
_FILES = {
    "load": "Load/{}_regional_Load.csv",
    "wind": "WIND/{}_wind.csv",
    "PV": "PV/{}_pv.csv",
    "rooftop PV": "RTPV/{}_rtpv.csv",
    "hydro": "Hydro/{}_hydro.csv",
    "CSP": "CSP/{}_Natural_Inflow.csv",
}
_RESERVE = "Reserves/DAY_AHEAD_regional_{}.csv"
_DATE = ["Year", "Month", "Day"]


def read_series(
    files: DataFiles, load_shares: pd.DataFrame, capacity_mw: pd.Series[float], period_minutes: int
) -> tuple[dict[schema.Table, pd.DataFrame], list[str]]:
    """The tables, and a sentence on what the real-time series lack, if anything."""
    folder = files.series
    areas = list(load_shares.columns)

    def read_units(kind: str, path: Path, minutes: int) -> Steps:
        if kind == "load":
            return _read_periods(files, path, minutes, areas)
        output = _read_periods(files, path, minutes, [], list(capacity_mw.index)).values
        if kind == "CSP":  # the series is heat collected, which can be twice what the turbine takes
            output = output.clip(upper=capacity_mw[output.columns], axis="columns")
        return Steps(output, minutes)

    day_ahead = {
        kind: read_units(kind, folder / file.format("DAY_AHEAD"), 60)
        for kind, file in _FILES.items()
    }
    # Averaged here, before the areas are split into buses: a twelfth of the numbers to handle.
    periods = Periods.within(day_ahead["load"], period_minutes)
    real_time, lacking = [], dict[str, list[str]]()
    for kind, file in _FILES.items():
        expected = periods.fit(day_ahead[kind])
        year = folder / file.format("REAL_TIME")
        one_day = folder.parent.resolve().parent / "real-time-one-day" / year.name
        path = next((path for path in (year, one_day) if path.is_file()), None)
        found = periods.fit(read_units(kind, path, 5)) if path else expected * np.nan
        if (absent := found.isna().any(axis="columns")).any():
            lacking.setdefault(periods.spans(absent), []).append(kind)
        real_time.append(found.reindex(columns=expected.columns).fillna(expected))

    def by_unit(frames: list[pd.DataFrame]) -> pd.DataFrame:
        joined = pd.concat(frames, axis="columns", sort=True)
        return _table(joined.drop(columns=areas).join(joined[areas] @ load_shares.T))

    tables = {
        schema.FORECAST: by_unit([steps.values for steps in day_ahead.values()]),
        schema.ACTUAL: by_unit(real_time),
        schema.RESERVE: _table(_reserve(files)),
    }
    return tables, [
        f"Real-time {', '.join(kinds)} equal the forecast for {span}, for lack of data."
        for span, kinds in lacking.items()
    ]


def _table(series: pd.DataFrame) -> pd.DataFrame:
    return series.copy().rename_axis("time").reset_index().set_axis(range(2, len(series) + 2))


def _reserve(files: DataFiles) -> pd.DataFrame:
    folder = files.series

    def daily(product: str) -> pd.Series[float]:
        path, hours = folder / _RESERVE.format(product), [str(hour) for hour in range(1, 25)]
        wide = files.read(path, [], [*_DATE, *hours])
        long = wide.melt(_DATE, var_name="Period", value_name="mw", ignore_index=False)
        return long["mw"].set_axis(_starts(long.astype(float), 60, path))

    def spinning(product: str) -> pd.Series[float]:
        return _read_periods(files, folder / _RESERVE.format(product), 60, [product]).values[
            product
        ]

    spin = spinning("Spin_Up_R1") + spinning("Spin_Up_R2") + spinning("Spin_Up_R3")
    return pd.DataFrame(
        {
            "up_mw": spin + daily("Reg_Up") + daily("Flex_Up"),
            "down_mw": daily("Reg_Down") + daily("Flex_Down"),
        }
    )


def _read_periods(
    files: DataFiles, path: Path, minutes: int, columns: Sequence[str], optional: Sequence[str] = ()
) -> Steps:
    frame = files.read(path, [], [*_DATE, "Period", *columns], optional)
    values = frame.drop(columns=[*_DATE, "Period"]).set_axis(_starts(frame, minutes, path))
    return Steps(values.sort_index(), minutes)


def _starts(frame: pd.DataFrame, minutes: int, path: Path) -> pd.DatetimeIndex:
    days = pd.to_datetime(frame[_DATE], errors="coerce")
    period = frame["Period"].where(frame["Period"].isin(range(1, 24 * 60 // minutes + 1)))
    starts = pd.DatetimeIndex(days + pd.to_timedelta((period - 1) * minutes, unit="min"))
    faulty = starts.isna() | starts.duplicated()
    if faulty.any():
        raise InputError(
            f"{path.name}, row {frame.index[faulty][0]}, column Period: this date and period are "
            "impossible or repeated. Correct them."
        )
    return starts
