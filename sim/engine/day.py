"""What has happened so far on one market day."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from agents.assets.outlook import Outlook, Scenarios
from market_clearing.book import Outcome
from sim.engine.long_term import LongTermPlan, StockValues


@dataclass(eq=False)
class Day:
    """Fields without a value are set as the day reaches them."""

    number: int
    times: pd.DatetimeIndex
    plan: LongTermPlan
    forecast: Outlook = field(init=False)  # as known when offers are made
    scenarios: Scenarios | None = None  # of real time, if any owner plans for them
    day_ahead: Outcome = field(init=False)  # after the last gate
    real_time: Outlook | None = None
    balancing: Outcome | None = None
    records: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # rows, by table

    @cached_property
    def stocks(self) -> StockValues:
        return self.plan.values(self.number)
