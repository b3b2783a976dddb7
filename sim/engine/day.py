"""What has happened so far on one market day."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from agents.assets.outlook import Outlook, Scenarios
from agents.policies.bid import Bid
from agents.policies.gaming import SecondStage
from market_clearing.book import Outcome
from sim.engine.long_term import LongTermPlan, StockValues


class Submission(NamedTuple):
    bid: Bid
    seconds: float
    truthful: bool


@dataclass(eq=False)
class Day:
    """Fields without a value are set as the day reaches them."""

    number: int
    times: pd.DatetimeIndex
    plan: LongTermPlan
    forecast: Outlook = field(init=False)  # as known when offers are made
    scenarios: Scenarios | None = None  # of real time, if any owner plans for them
    day_ahead: Outcome = field(init=False)  # after the last gate
    bids: dict[str, Submission] = field(default_factory=dict)  # for the day ahead, by owner
    second_stage: SecondStage | None = None  # if owners can bid in redispatch too
    redispatch: Outcome | None = None
    checked: dict[str, dict[str, float]] = field(default_factory=dict)  # regret, by owner
    real_time: Outlook | None = None
    balancing: Outcome | None = None
    records: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # rows, by table

    @property
    def schedule(self) -> Outcome:
        """The one that the grid can carry, from which real time starts."""
        return self.redispatch or self.day_ahead

    @cached_property
    def stocks(self) -> StockValues:
        return self.plan.values(self.number)
