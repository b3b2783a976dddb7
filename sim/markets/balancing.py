"""Balancing: each period clears in real time, as a change from the schedule."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from market_clearing.balancing import BalancingMarket
from market_clearing.offers import (
    BALANCING,
)
from sim.engine.accounts import Accounts
from sim.engine.clock import Appointment
from sim.engine.day import Day
from sim.engine.market import Market
from sim.engine.setup import balances
from sim.markets.power import settle_power


class Balancing(Market):
    """It always gives its rules, since stochastic clearing follows them too."""

    name = BALANCING

    def rules(self) -> dict[str, Any]:
        terms = self.world.settings.markets.balancing
        return {
            "only_reserve_regulates": terms.activation != "headroom",
            "stores_regulate_freely": terms.activation == "reserve_and_storage",
            "day_ahead_price_binds": terms.offers == "day_ahead",
        }

    def appointments(self, day: Day) -> Iterator[Appointment]:
        world = self.world
        if balances(world.system, world.settings):
            yield Appointment(0.0, partial(self._open, day))
            for period in range(len(day.times)):
                yield Appointment(period * world.system.period_hours, partial(self._clear, day))

    def _open(self, day: Day) -> None:
        world = self.world
        outlook = world.calendar.real_time(day.number, day.forecast)
        day.real_time = outlook = world.informed(outlook, day.schedule)
        offers = [
            offer
            for owner in world.owners
            for offer in owner.offer_balancing(outlook, day.schedule, day.scenarios)
        ]
        self._market: BalancingMarket = world.operator.open_balancing(offers, day.schedule, outlook)

    def _clear(self, day: Day) -> None:
        upcoming = self._market.upcoming()
        for owner in self.world.owners:
            upcoming = owner.revise_balancing(self._market, upcoming)
        self._market.clear_next(upcoming)
        day.balancing = self._market.outcome

    def settle(self, accounts: Accounts) -> None:
        if accounts.balancing:
            change = accounts.delivery.output_mw - accounts.delivery.scheduled_mw
            settle_power(accounts, BALANCING, accounts.balancing, change)
