"""A day's order of events, for any list of markets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from agents.assets.outlook import Outlook
from agents.policies.price_taking import PlanningPriceTaker
from market_clearing.auction import Auction, Clearing
from market_clearing.book import OrderBook, Outcome
from market_clearing.day_ahead import at_gate
from market_clearing.offers import DAY_AHEAD
from market_clearing.rules import Gate
from sim.engine.accounts import Accounts
from sim.engine.bidding import Bidding
from sim.engine.clock import EVE, Appointment, keep
from sim.engine.day import Day, Submission
from sim.engine.day_tables import day_tables
from sim.engine.local_power import local_power_rows
from sim.engine.market import Market
from sim.engine.regret import check_regret
from sim.engine.setup import plans_for_scenarios
from sim.engine.world import World
from sim.errors import InputError
from sim.stored.columns import DayTables
from sim.stored.tables import CHECKED


def gates_by_hour(markets: Sequence[Market], *, at_once: bool) -> dict[float, Gate]:
    """The products that clear at each hour of the eve, earliest first."""
    hours = {product: hour for market in markets for product, hour in market.gate_hours().items()}
    energy = hours[DAY_AHEAD]
    if at_once:
        return {EVE + energy: tuple(hours)}
    for market in markets:
        if market.follows_energy and min(market.gate_hours().values()) < energy:
            raise InputError(
                f"setting markets.timetable.{market.name}: this market needs the energy schedule. "
                f"Give an hour of {energy:g} or later."
            )
    return {
        EVE + hour: tuple(product for product, at in hours.items() if at == hour)
        for hour in sorted(set(hours.values()))
    }


class MarketDay:
    def __init__(
        self, world: World, markets: Sequence[Market], gate_hours: Sequence[float], day: Day
    ) -> None:
        self._world, self._markets, self._gate_hours = world, markets, gate_hours
        self.day = day
        self._cleared: Clearing | None = None
        self._tables: DayTables = {}

    def run(self) -> DayTables:
        keep(self._appointments())
        return self._tables

    def _appointments(self) -> Iterator[Appointment]:
        for market in self._markets:
            yield from market.appointments(self.day)
        for gate, hour in enumerate(self._gate_hours):
            yield Appointment(hour, partial(self._clear, gate))
        yield Appointment(len(self.day.times) * self._world.system.period_hours, self._settle)

    @cached_property
    def bidding(self) -> Bidding:
        """First needed at the first gate, so it holds what is known at that moment."""
        world, day = self._world, self.day
        outlook, stocks = world.calendar.day_ahead(day.number, world.rules), day.stocks
        day.forecast = world.informed(
            replace(outlook, goals=stocks.goals, stock_prices=stocks.prices)
        )
        if world.planners and plans_for_scenarios(world.system, world.settings):
            day.scenarios = world.calendar.scenarios(day.number, day.forecast)
        true = (offer for owner in world.owners for offer in owner.true_offers(day.forecast))
        book = world.order_book(day.forecast, true).holding_back(stocks.used)
        for market in self._markets:
            book = market.prepare(book, day)
        return Bidding(world, day, book)

    @cached_property
    def book(self) -> OrderBook:
        """The offers as submitted."""
        return self.bidding.submitted()

    def _clear(self, gate: int) -> None:
        book, world, day = self.book, self._world, self.day
        # The same offers clear the same way, so a clearing that an owner has tried is not repeated.
        tried = (owner.bid.expected for owner in world.price_makers if owner.bid)
        same = next((each for each in tried if each.offers == book.offers), None)
        self._cleared = same.clearing if same else world.operator.clear(book, gate, self._cleared)
        day.day_ahead = Outcome(book.offers, self._cleared)
        if gate + 1 == len(self._gate_hours):
            for owner in world.owners:
                if bid := owner.bid:
                    truthful = bid.offers == self.bidding.alone(owner).offers
                    day.bids[owner.name] = Submission(bid, owner.seconds, truthful)
            if not day.second_stage:
                day.checked = check_regret(world, day, self.bidding, book, day.day_ahead)

    def auction_at(self, gate: int) -> Auction:
        """As that gate saw it, with what earlier gates decided. The day must have been run."""
        values = self.day.day_ahead.clearing.values
        return at_gate(self.book.auction, self.book.rules, gate, values)

    def _settle(self) -> None:
        world, day = self._world, self.day
        outlook = day.real_time or day.forecast
        accounts = self._accounts(outlook, day.day_ahead, day.redispatch, day.balancing)
        rows = (row | day.checked.get(row["owner"], {}) for row in self._decisions(accounts))
        accounts.record("decisions", rows)
        accounts.record("local_power", local_power_rows(world, day, self.bidding.believed))
        for table, records in day.records.items():
            accounts.record(table, records)
        self._tables = day_tables(world.behaviour, day.times, accounts)
        for market in self._markets:
            market.carry_over(accounts)
        for owner in world.owners:
            owner.carry_over(day.schedule, accounts.delivery.outcome, accounts.outlook)

    def _accounts(self, outlook: Outlook, day_ahead: Outcome, *later: Outcome | None) -> Accounts:
        accounts = Accounts(self._world.system, self.day.number, outlook, day_ahead, *later)
        for market in self._markets:
            market.settle(accounts)
        return accounts

    def _decisions(self, accounts: Accounts) -> Iterator[dict[str, Any]]:
        day = self.day
        for owner in self._world.owners:
            if owner.name in day.bids and not isinstance(owner.policy, PlanningPriceTaker):
                bid, seconds, _ = day.bids[owner.name]
                # At cost, redispatch follows from the schedule alone, and so was foreseen with it.
                foreseen = not day.second_stage and bid.expected.offers == day.day_ahead.offers
                later = day.redispatch if foreseen else bid.redispatch
                anticipated = self._accounts(day.forecast, bid.expected, later).profit(owner.name)
                anticipated += bid.recourse.profit_today if bid.recourse else 0.0
                anticipated -= owner.carried_cost
                yield {
                    "owner": owner.name,
                    "method": bid.method,
                    "status": bid.status,
                    "anticipated_profit": anticipated,
                    "bound": math.nan if bid.gap is None else anticipated + bid.gap,
                    "horizon_hours": self.day.forecast.periods * accounts.hours,
                    "realised_profit": accounts.profit(owner.name),
                    "markup": math.nan if bid.markup is None else bid.markup,
                    "regret": math.nan if bid.regret is None else bid.regret,
                    "equilibrium": bid.equilibrium,
                    "seconds": seconds,
                } | dict.fromkeys(CHECKED, math.nan)
