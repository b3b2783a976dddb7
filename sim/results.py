"""What a run returns."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sim.tables import COLUMNS


class Results:
    """A run's tables, as DataFrames by attribute (`results.prices`) or name (`results["prices"]`).

    `config` is the resolved settings as plain data, and `folder` is where the run is stored, if
    anywhere. `summary` is the content of summary.json:

        {"format": 1, "days_planned": 7, "days_completed": 7,
         "behaviours": {NAME: {EACH_TOTALS_COLUMN: sum, "owners": {NAME: {"profit": sum}}}},
         "audit": {"days_checked": 7, "violations": [TEXT]}}
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        summary: dict[str, Any],
        config: dict[str, Any],
        folder: Path | None = None,
    ) -> None:
        self._tables = tables
        self.summary = summary
        self.config = config
        self.folder = folder

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in COLUMNS:
            raise KeyError(f"no table {name!r}: the tables are {', '.join(COLUMNS)}")
        return self._tables[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in COLUMNS:
            raise AttributeError(f"no table {name!r}: the tables are {', '.join(COLUMNS)}")
        return self._tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *COLUMNS]

    def __repr__(self) -> str:
        days = f"{self.summary['days_completed']} of {self.summary['days_planned']} days"
        behaviours = " and ".join(self.summary["behaviours"])
        return f"<Results: {days}, {behaviours}; tables {', '.join(COLUMNS)}>"
