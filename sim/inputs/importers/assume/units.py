"""Reads one of ASSUME's tables of units, and names the columns that are left unused."""

from collections.abc import Collection

import pandas as pd

from sim.inputs.files.raw import header_key
from sim.inputs.importers.assume.markets import Markets
from sim.inputs.importers.frames import all_of, column, warn_of
from sim.inputs.problems import warn

_SWITCHED_OFF = ("", "0", "0.0", "no", "false")


class Units:
    """Reading a column counts as using it."""

    def __init__(self, table: pd.DataFrame, source: str, markets: Markets) -> None:
        self.source, self._table, self._used = source, table, set[str]()
        # A table without strategies can only mean the energy market.
        has_strategies = any(header.startswith("bidding_") for header in table.columns)
        self.for_energy = self.bid_in([markets.energy]) | (not has_strategies)
        strategies = self.text(header_key(f"bidding_{markets.energy}"))
        what = "bidding strategies are not represented, so these bid their costs"
        warn_of(source, what, (strategies != "") & ~strategies.str.contains("naive"))

    @property
    def names(self) -> "pd.Index[str]":
        return self._table.index

    def keep(self, chosen: "pd.Series[bool]") -> None:
        what = "left out, as they bid in no market that is represented"
        warn_of(self.source, what, ~chosen)
        self._table, self.for_energy = self._table[chosen], self.for_energy[chosen]

    def has(self, name: str) -> bool:
        return name in self._table

    def bid_in(self, markets: Collection[str]) -> "pd.Series[bool]":
        bids = pd.Series(False, self.names)
        for market in markets:
            bids |= self.text(header_key(f"bidding_{market}")) != ""
        return bids

    def text(self, name: str) -> "pd.Series[str]":
        self._used.add(name)
        return self._table.reindex(columns=[name])[name].astype(object).fillna("").astype(str)

    def number(self, name: str, default: float | None = None) -> "pd.Series[float]":
        """Without a default, the column is required."""
        self._used.add(name)
        if default is None and len(self.names) and not self.has(name):
            raise KeyError(name)
        return column(self._table, name, float("nan") if default is None else default)

    def warn_of_unused(self) -> None:
        unused = [
            name
            for name in sorted(set(self._table.columns) - self._used)
            if not self.text(name).str.casefold().isin(_SWITCHED_OFF).all()
        ]
        if unused:
            warn(self.source, f"not represented are the columns {all_of(unused)}.")
