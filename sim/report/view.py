"""A run's results, in the shapes that the report's text and charts share."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

import pandas as pd

from sim.investment import MERCHANT
from sim.results import Results
from sim.tables import PRICE_TAKER, STRATEGIC

LABELS = {PRICE_TAKER: "Price-taker", STRATEGIC: "Strategic"}
MOST_POINTS = 1500  # per line; longer runs are drawn by the day, to keep the file small


class RunView:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.summaries = results.summary["behaviours"]
        self.behaviours = [name for name in LABELS if name in self.summaries]
        self.labels = [LABELS[name] for name in self.behaviours]
        self.compared = len(self.behaviours) == len(LABELS)
        self.strategic: list[str] = list(results.config.get("strategic") or ())
        if results.config.get("investment", {}).get("merchant") and MERCHANT not in self.strategic:
            self.strategic.append(MERCHANT)
        self.self_scheduling: list[str] = list(results.config.get("self_schedule") or ())
        self.periods = pd.DatetimeIndex(results.totals["time"].unique()).sort_values()
        self.daily = len(self.periods) > MOST_POINTS

    @property
    def name(self) -> str:
        config = self.results.config
        return str(config.get("scenario") or Path(config.get("input") or "run").name)

    @property
    def span(self) -> str:
        days = self.periods.tz_localize(None).normalize().unique()
        if len(days) > 1:
            return f"{len(days)} days, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        return f"{days[0]:%Y-%m-%d}" if len(days) else "no finished day"

    @cached_property
    def profits(self) -> pd.DataFrame:
        """By owner and behaviour. Owners with a strategy lead, then those most affected."""
        profits = pd.DataFrame(
            {
                name: {owner: row["profit"] for owner, row in summary["owners"].items()}
                for name, summary in self.summaries.items()
            },
            columns=self.behaviours,
            dtype=float,
        ).fillna(0)
        size = profits[STRATEGIC] - profits[PRICE_TAKER] if self.compared else profits.sum(axis=1)
        leaders = {*self.strategic, *self.self_scheduling}
        order = sorted(profits.index, key=lambda o: (o not in leaders, -abs(size[o]), o))
        return profits.reindex(order)

    @property
    def gains(self) -> pd.Series[float]:
        """What each owner earns beyond the benchmark."""
        return self.profits[STRATEGIC] - self.profits[PRICE_TAKER]

    def change(self, total: str) -> float:
        return float(self.summaries[STRATEGIC][total] - self.summaries[PRICE_TAKER][total])

    @cached_property
    def cumulative_profits(self) -> dict[str, pd.DataFrame]:
        """For each behaviour, by time and owner."""
        by_period = self.results.ledger.groupby(["behaviour", "time", "owner"], observed=True)
        amounts = by_period["amount"].sum().reset_index()
        return {
            name: self.cumulative(
                amounts[amounts["behaviour"] == name]
                .pivot(index="time", columns="owner", values="amount")
                .reindex(index=self.periods, columns=self.profits.index)
                .fillna(0)
            )
            for name in self.behaviours
        }

    @cached_property
    def cumulative_totals(self) -> dict[str, pd.DataFrame]:
        """For each behaviour, by time and column of the totals table."""
        totals = self.results.totals.set_index("time").sort_index()
        return {
            name: self.cumulative(totals[totals["behaviour"] == name].drop(columns="behaviour"))
            for name in self.behaviours
        }

    def cumulative(self, frame: pd.DataFrame) -> pd.DataFrame:
        return self.thinned(frame.cumsum(), "last")

    def thinned(self, frame: pd.DataFrame, how: str | dict[str, str]) -> pd.DataFrame:
        """A frame by time, on the wall clock, and aggregated by day if the run is long."""
        clock = pd.DatetimeIndex(frame.index).tz_localize(None)
        frame = frame.set_axis(clock)
        return frame.groupby(clock.normalize()).agg(how) if self.daily else frame
