"""What is known on each market day: forecasts at the gates, and actuals only in real time."""

from __future__ import annotations

import datetime
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from agents.assets.base import Outlook, Scenarios
from market_clearing.arrays import Floats
from market_clearing.rules import Rules
from sim.engine.scenarios import day_scenarios
from sim.settings import Settings
from sim.system import System


class Calendar:
    def __init__(self, system: System, settings: Settings) -> None:
        self._system, self._settings = system, settings
        self._index = pd.DatetimeIndex(system.forecast.index)
        dates, self._starts = np.unique(self._index.date, return_index=True)
        self.days: list[datetime.date] = list(dates)
        self._stops = np.append(self._starts[1:], len(self._index))
        # Only a store or a start gives a reason to look beyond midnight.
        stores = system.stores or settings.investment.merchant or settings.investment.operator
        hours = settings.strategy.lookahead_hours if stores or system.committed else 0.0
        self._lookahead = math.ceil(hours / system.period_hours)

    def times(self, day: int) -> pd.DatetimeIndex:
        return self._index[self._starts[day] : self._stops[day]]

    def forecast(self, day: int) -> pd.DataFrame:
        return self._system.forecast.iloc[self._starts[day] : self._stops[day]]

    def is_cut_short(self, day: int) -> bool:
        """Whether the run ends within the day's look-ahead."""
        return bool(self._stops[day] + self._lookahead > len(self._index))

    def horizon(self, day: int) -> slice:
        return slice(self._starts[day], min(self._stops[day] + self._lookahead, len(self._index)))

    def day_ahead(self, day: int, rules: Rules, *, alone: bool = False) -> Outlook:
        """`alone` leaves out the look-ahead."""
        system = self._system
        rows = slice(self._starts[day], self._stops[day]) if alone else self.horizon(day)
        forecast = _columns(system.forecast.iloc[rows])
        periods = int(rows.stop - rows.start)
        return Outlook(
            rules=rules,
            periods=periods,
            lookahead=periods - len(self.times(day)),
            sample=lambda series: series[rows],
            alone=alone,
            hours=system.period_hours,
            forecast_mw=forecast,
            power_mw=forecast,
            costs={} if system.costs is None else _columns(system.costs.iloc[rows]),
        )

    def scenarios(self, day: int, day_ahead: Outlook) -> Scenarios:
        """Today as it may turn out, followed by the forecast."""
        rows = slice(self._starts[day], self._stops[day])
        probabilities, paths = day_scenarios(self._system, self._settings, rows)
        names = self._system.forecast.columns
        outlooks = (
            replace(_turning_out(day_ahead, dict(zip(names, path.T, strict=True))), scenario=number)
            for number, path in enumerate(paths)
        )
        return Scenarios(probabilities, tuple(outlooks))

    def real_time(self, day: int, day_ahead: Outlook) -> Outlook:
        """Today as it turns out, followed by the forecast."""
        if self._system.actual is None:
            return day_ahead
        return _turning_out(day_ahead, _columns(self._system.actual.iloc[self.horizon(day)]))


def _turning_out(day_ahead: Outlook, power_mw: dict[str, Floats]) -> Outlook:
    today = day_ahead.today
    power = {
        name: np.append(power_mw[name][:today], forecast[today:])
        for name, forecast in day_ahead.forecast_mw.items()
    }
    return replace(day_ahead, power_mw=power)


def _columns(frame: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(frame.columns, frame.to_numpy(float).T, strict=True))
