"""The times of a PyPSA network's snapshots."""

import pandas as pd

from sim.errors import InputError
from sim.inputs.files.dates import read_stamps, spelled
from sim.inputs.files.raw import RawTable
from sim.inputs.importers.frames import all_of, column
from sim.inputs.problems import Problems, warn
from sim.settings import Reading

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
    skips = before.is_leap_year & (before.dayofyear == 59) & (after.dayofyear == 61)
    if not skips.any() or (after - before).min() > _DAY:
        return times
    warn(source, "it has no 29 February, so the snapshots after it are dated a day earlier.")
    return times - pd.to_timedelta([0, *skips.cumsum()], unit="D")
