"""The times of a PyPSA network's snapshots."""

import pandas as pd

from sim.errors import InputError
from sim.inputs.files.dates import read_stamps, spelled
from sim.inputs.files.raw import RawTable
from sim.inputs.importers.frames import all_of, column
from sim.inputs.problems import Problems, warn
from sim.settings import Reading, Settings

_DAY, _HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


def read_snapshots(
    export: dict[str, pd.DataFrame], source: str, reading: Reading
) -> tuple[pd.DatetimeIndex, float]:
    """Their times, and the hours that each lasts."""
    snapshots = export.get("snapshots", pd.DataFrame(index=["now"]))
    if "period" in snapshots:
        raise InputError(f"{source}: it has investment periods. Export one period alone.")
    if any(table.index.name == "scenario" for table in export.values()):
        raise InputError(f"{source}: it has scenarios. Export one alone, from get_scenario().")
    times = _without_leap_gaps(_times(snapshots, source, reading), source)
    hours = (times[1] - times[0]) / _HOUR if len(times) > 1 else 1.0
    weightings = snapshots.drop(columns="snapshot", errors="ignore")
    if others := [x for x in weightings.columns if (column(weightings, x, hours) != hours).any()]:
        warn(
            source,
            f"snapshot weightings are not represented ({all_of(others)}): each lasts {hours:g} h.",
        )
    return times, hours


def long_period_minutes(forecast: RawTable, plants: pd.DataFrame, settings: Settings) -> int | None:
    """The snapshots' length, where limits that count by the snapshot rule out hourly periods."""
    times, source = pd.DatetimeIndex(forecast.cells["time"]), forecast.source
    if len(times) < 2 or (step := times[1] - times[0]) <= _HOUR:
        return None
    is_limited = plants[["ramp_mw_per_h", "ramp_down_mw_per_h"]].notna().any(axis="columns")
    if settings.markets.day_ahead.commitment:
        is_limited |= plants[["start_mw", "stop_mw"]].min(axis="columns") < plants["capacity_mw"]
    if not is_limited.any():
        return None
    is_regular = (times[1:] - times[:-1] == step).all() and not (_DAY % step or step % _HOUR)
    fits_days = is_regular and step < _DAY and not (times[0] - times[0].normalize()) % step
    if fits_days and settings.period_minutes is None and settings.timezone is None:
        warn(
            source,
            f"its ramps count by the snapshot, so a market period is {step / _HOUR:g} hours. A "
            "conversion has hourly periods, whose results differ.",
        )
        return int(step / _HOUR) * 60
    warn(source, "periods are shorter than its snapshots, so plants ramp within a snapshot.")
    return None


def _times(snapshots: pd.DataFrame, source: str, reading: Reading) -> pd.DatetimeIndex:
    labels = pd.Index(snapshots.get("snapshot", snapshots.index)).astype(str)
    if labels.str.contains(r"\d[-/.]\w+[-/.]\d|\d:\d\d").any():
        cells, problems = pd.DataFrame({"time": labels}, range(2, len(labels) + 2)), Problems()
        stamps = read_stamps(RawTable(f"{source} snapshots", cells, reading=reading), problems)
        problems.raise_any()
        assert stamps is not None
        return pd.DatetimeIndex(pd.to_datetime(spelled(stamps), format="ISO8601"))
    warn(source, "its snapshots are not times, and are read as hours from 2020-01-01.")
    return pd.date_range("2020-01-01", periods=len(labels), freq="h")


def _without_leap_gaps(times: pd.DatetimeIndex, source: str) -> pd.DatetimeIndex:
    """Weather years often leave out 29 February, so that all have 8,760 hours."""
    before, after = times[:-1], times[1:]
    skips = before.is_leap_year & (before.day_of_year == 59) & (after.day_of_year == 61)
    if not skips.any() or (after - before).min() > _DAY:
        return times
    warn(source, "it has no 29 February, so the snapshots after it are dated a day earlier.")
    return times - pd.to_timedelta([0, *skips.cumsum()], unit="D")
