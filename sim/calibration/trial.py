"""One trial: the errors of the fitted weeks' prices, at some values of the keys."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from market_clearing.arrays import Floats, Indices
from sim.analysis.backtest import backtest_table
from sim.analysis.behaviours import behaviours
from sim.config import resolve_settings
from sim.errors import InputWarning
from sim.inputs.files.raw import RawTables
from sim.inputs.loading import build_system, read_tables
from sim.inputs.problems import Problems
from sim.model import MarketModel
from sim.weather import run_window

Stretch = tuple[datetime.date, int]
"""The first of some days, and their number."""

_SHAPE_READING = ("reading.", "markets.price_", "period_minutes")


def is_held_out(day: int | Indices) -> Any:
    """The run's second, fourth, ... weeks are."""
    return day // 7 % 2 == 1


def fitted_stretches(days: Sequence[datetime.date], most: int | None) -> list[Stretch]:
    fitted = [number for number in range(len(days)) if not is_held_out(number)]
    if most is None or most >= len(fitted):
        return [(days[first], min(7, len(days) - first)) for first in fitted[::7]]
    # A stride of 7 would find one weekday, so each pick moves on by a golden share of its span.
    picks = (np.arange(most) + np.arange(most) * 0.618 % 1) * len(fitted) / most
    return [(days[fitted[pick]], 1) for pick in np.unique(picks.astype(int))]


class Trial:
    """Reads the input once. It simulates no held-out day, so those can steer nothing."""

    def __init__(self, given: Mapping[str, Any], stretches: Sequence[Stretch]) -> None:
        self._given, self._stretches = given, stretches
        self._tables: RawTables | None = None

    def errors(self, values: Mapping[str, float]) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the final run gives them
            settings, problems = resolve_settings({**self._given, **values}), Problems()
            if self._tables is None or any(key.startswith(_SHAPE_READING) for key in values):
                self._tables = read_tables(settings, problems)
            whole, errors = build_system(self._tables, settings, problems), []
            behaviour = behaviours(settings)[0]
            unchecked = settings.strategy.model_copy(update={"regret_interval_days": 0})
            for start, days in self._stretches:
                own = settings.model_copy(
                    update={"start": start, "days": days, "strategy": unchecked}
                )
                model = MarketModel(run_window(whole, own), own, behaviour)
                for day in range(days):
                    model.step()
                    times = model.calendar.times(day)
                    rows = backtest_table(behaviour, model.system, model.columns, times)
                    errors.append(rows["simulated"] - rows["observed"])
        return np.concatenate(errors)
