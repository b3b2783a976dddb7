"""What has happened so far on one market day."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from agents.assets.base import Outlook, Scenarios
from market_clearing.book import Outcome


@dataclass(eq=False)
class Day:
    """Fields without a value are set as the day reaches them."""

    number: int
    times: pd.DatetimeIndex
    forecast: Outlook = field(init=False)  # as known when offers are made
    scenarios: Scenarios | None = None  # of real time, if any owner plans for them
    day_ahead: Outcome = field(init=False)  # after the last gate
    real_time: Outlook | None = None
    balancing: Outcome | None = None
    records: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # rows, by table
