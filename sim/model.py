"""The Mesa model: one behaviour's agents, taken through a market day at each step."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd

from agents.assets.base import State
from agents.assets.outlook import Outlook
from agents.planning.stock import Stock
from market_clearing.book import OrderBook, Outcome
from market_clearing.export import SUFFIXES, write_auction
from market_clearing.offers import DAY_AHEAD, Offer
from market_clearing.rules import Rules
from sim.engine.day import Day
from sim.engine.long_term import LongTermPlan
from sim.engine.market_day import MarketDay, gates_by_hour
from sim.engine.setup import plans_for_scenarios
from sim.engine.world import World
from sim.errors import InputError
from sim.markets import open_markets
from sim.markets.virtual_bids import with_virtual_units
from sim.settings import Settings, Strategy
from sim.stored.columns import DayTables
from sim.stored.summary import FIGURES
from sim.stored.tables import Tables
from sim.system import System


class MarketModel(World):
    """`step` simulates the next of `days`, and leaves its results in `tables`."""

    def __init__(self, system: System, settings: Settings, behaviour: str) -> None:
        super().__init__(with_virtual_units(system, settings), settings, behaviour)
        plans_for_scenarios(system, settings)  # refuses what does not go together, before any day
        self.markets = markets = open_markets(self)
        self.gates = gates_by_hour(markets, at_once=settings.markets.day_ahead.stochastic)
        rules = {name: value for market in markets for name, value in market.rules().items()}
        networks = {name: each for market in markets for name, each in market.networks().items()}
        self.populate(Rules(gates=tuple(self.gates.values()), **rules), networks)
        asked = settings.strategy.lookahead_hours != Strategy().lookahead_hours
        if asked or any(market.ties_periods() for market in markets):
            self.calendar.look_ahead()
        self._plan = LongTermPlan(self)
        self.days = self.calendar.days
        self.days_done = 0
        self.columns: DayTables = {}
        self._last_day: MarketDay | None = None
        self.datacollector = mesa.DataCollector(
            model_reporters={name: partial(_daily_total, name) for name in FIGURES},
            agent_reporters={"name": "name", "profit": "profit"},
        )

    def informed(self, outlook: Outlook, day_ahead: Outcome | None = None) -> Outlook:
        for market in self.markets:
            if day_ahead:
                outlook = market.inform_real_time(outlook, day_ahead)
            else:
                outlook = market.inform(outlook)
        return outlook

    def order_book(self, outlook: Outlook, offers: Iterable[Offer]) -> OrderBook:
        book = (*offers, *self.operator.day_ahead_offers(outlook))
        for market in self.markets:
            book = tuple(market.extend(book, outlook))
        return OrderBook(book, self.rules, outlook.periods, outlook.hours)

    def stocks(self, day: int, levels: Mapping[str, float] | None = None) -> list[Stock]:
        return [stock for market in self.markets for stock in market.stocks(day, levels or {})]

    def next_day(self) -> MarketDay:
        day = Day(self.days_done, self.calendar.times(self.days_done), self._plan)
        return MarketDay(self, self.markets, list(self.gates), day)

    def step(self) -> None:
        self._last_day = self.next_day()
        self.columns = self._last_day.run()
        self.days_done += 1
        profits = self.columns["ledger"].sums("owner", "amount")
        for agent in self.agents:
            agent.profit = profits.get(agent.name, 0.0)
        self.datacollector.collect(self)

    @property
    def last_outlook(self) -> Outlook:
        """What owners knew when they made the last day's offers."""
        assert self._last_day
        return self._last_day.day.forecast

    @property
    def tables(self) -> Tables:
        """The last day's results. `monitor` and `backtest` are empty: a run fills them."""
        zone = pd.DatetimeIndex(self.system.forecast.index).tz
        return {name: columns.frame(zone) for name, columns in self.columns.items()}

    def write_auction(self, path: str | os.PathLike[str], market: str = DAY_AHEAD) -> None:
        """Write the last day's auction of that market, as submitted, to an .lp or .mps file."""
        file, gates = Path(path), self.rules.gates
        if file.suffix not in SUFFIXES:
            raise InputError(f"{file}: the auction's file must end in {' or '.join(SUFFIXES)}.")
        gate = next((number for number, each in enumerate(gates) if market in each), None)
        if gate is None:
            open_ = ", ".join(name for each in gates for name in each)
            raise InputError(
                f"write_auction: no market {market!r} is in the eve's auctions, only {open_}."
            )
        if self._last_day is None:
            raise InputError("write_auction: no day has been simulated. Call step() first.")
        write_auction(self._last_day.auction_at(gate), self.system.period_hours, file)

    def sees_the_end(self, day: int) -> bool:
        """Whether that day would go differently in a longer run."""
        return self.calendar.is_cut_short(day) or any(m.sees_the_end(day) for m in self.markets)

    def snapshot(self) -> dict[str, Any]:
        """What crosses midnight, as plain data."""
        states = {market.name: market.state() for market in self.markets}
        return {
            "days_done": self.days_done,
            "units": {k: x.as_dict() for owner in self.owners for k, x in owner.states.items()},
            "offer_patterns": {
                owner.name: {key: rows.tolist() for key, rows in owner.offer_pattern.items()}
                for owner in self.owners
                if owner.offer_pattern
            },
            "slopes": {
                owner.name: {key: row.tolist() for key, row in owner.slopes.items()}
                for owner in self.owners
                if owner.slopes
            },
            "carried_costs": {x.name: x.carried_cost for x in self.owners if x.carried_cost},
            "plan": self._plan.state(),
            "markets": {name: state for name, state in states.items() if state is not None},
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Bring a new model to where the snapshot was taken."""
        self.days_done = snapshot["days_done"]
        for market in self.markets:
            if market.name in snapshot["markets"]:
                market.restore(snapshot["markets"][market.name], self.days_done)
        self._plan.restore(snapshot["plan"])
        for owner in self.owners:
            owner.carried_cost = snapshot["carried_costs"].get(owner.name, 0.0)
            owner.slopes = {
                k: np.array(x) for k, x in snapshot["slopes"].get(owner.name, {}).items()
            }
            pattern = snapshot["offer_patterns"].get(owner.name, {})
            owner.offer_pattern = {key: np.array(rows) for key, rows in pattern.items()}
            owner.states = {name: State.of(snapshot["units"][name]) for name in owner.states}


def _daily_total(name: str, model: MarketModel) -> float:
    return float(model.columns["totals"][name].sum())
