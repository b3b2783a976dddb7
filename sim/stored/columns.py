"""One day's result table as bare arrays. A DataFrame would cost more than a small day."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from market_clearing.arrays import Floats, Indices, Mask


class Columns:
    """Text is held as objects, and times as `datetime64`, in UTC if the run has a zone."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.arrays = arrays
        self._codes: dict[str, tuple[Indices, list[str]]] = {}

    @classmethod
    def of(cls, table: Columns | pd.DataFrame) -> Columns:
        if isinstance(table, Columns):
            return table
        return cls(
            {
                name: instants(table[name]) if name == "time" else table[name].to_numpy()
                for name in table.columns
            }
        )

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def where(self, rows: Mask) -> Columns:
        return Columns({name: array[rows] for name, array in self.arrays.items()})

    def _factorized(self, name: str) -> tuple[Indices, list[str]]:
        if name not in self._codes:
            codes, distinct = pd.factorize(self[name], use_na_sentinel=False)
            self._codes[name] = codes, distinct.tolist()
        return self._codes[name]

    def distinct(self, name: str) -> list[str]:
        return self._factorized(name)[1]

    def positions(self, name: str, labels: Sequence[str]) -> Indices:
        """Where each row's text stands among the labels, or -1."""
        codes, distinct = self._factorized(name)
        position = {label: index for index, label in enumerate(labels)}
        return np.array([position.get(each, -1) for each in distinct], dtype=np.intp)[codes]

    def periods(self, times: NDArray[np.datetime64]) -> Indices:
        """Where each row's time stands among these ascending ones, or -1."""
        found = np.searchsorted(times, self["time"]).clip(max=len(times) - 1)
        return np.where(times[found] == self["time"], found, -1)

    def sums(self, by: str, value: str) -> dict[str, float]:
        codes, distinct = self._factorized(by)
        sums = np.bincount(codes, self[value].astype(float), len(distinct))
        return dict(zip(distinct, sums.tolist(), strict=True))

    def spread(
        self,
        times: NDArray[np.datetime64],
        by: str,
        labels: Sequence[str],
        value: str,
        rows: Mask | bool = True,
    ) -> Floats:
        """Sums of some `rows` by period and label. Labels may repeat, and absent ones get zeros."""
        codes, distinct = self._factorized(by)
        width = len(distinct) + 1  # the last column stays zero, for absent labels
        cells = self.periods(times) * width + codes
        sums = np.bincount(cells, self[value] * rows, len(times) * width).astype(float)
        position = {label: index for index, label in enumerate(distinct)}
        return sums.reshape(-1, width)[:, [position.get(label, -1) for label in labels]]

    def frame(self, zone: Any) -> pd.DataFrame:
        frame = pd.DataFrame(self.arrays)
        if zone is not None and "time" in frame:
            frame["time"] = frame["time"].dt.tz_localize("UTC").dt.tz_convert(zone)
        return frame


DayTables: TypeAlias = dict[str, Columns]


def instants(times: Any) -> NDArray[np.datetime64]:
    index = pd.DatetimeIndex(times)
    return (index if index.tz is None else index.tz_convert(None)).to_numpy("datetime64[us]")
