"""Reads the published prices, against which a run is scored."""

import pandas as pd

from sim.inputs.importers.omie.files import PORTUGAL, SPAIN, Folder, in_every_hour, numbers

_KIND = "marginalpdbc"
_FIELDS = {"period": 3, PORTUGAL: 4, SPAIN: 5}


def read_prices(folder: Folder) -> pd.DataFrame:
    """Empty if no day has them."""
    days = [_of_day(folder, day) for day in folder.days if folder.has(_KIND, day)]
    return pd.concat(days) if days else pd.DataFrame()


def _of_day(folder: Folder, day: str) -> pd.DataFrame:
    source, lines = folder.lines(_KIND, day)
    cells, times = lines[~lines.str.match("MARGINAL")].str.split(";"), folder.times(day)
    rows = pd.DataFrame(
        {
            name: numbers(source, f"field {at + 1}", cells.str[at].fillna("").astype(object))
            for name, at in _FIELDS.items()
        }
    )
    rows = in_every_hour(source, "it", rows, len(times))
    return rows.assign(time=times)[["time", SPAIN, PORTUGAL]]
