"""The price of carbon: fixed, or cleared each day under a cap."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from agents.abatement import Abatement
from agents.assets.base import Outlook
from market_clearing.allowances import auction_allowances
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from market_clearing.network import SYSTEM
from market_clearing.offers import (
    CARBON,
)
from sim.engine.accounts import Accounts, Parties
from sim.engine.clock import EVE, Appointment
from sim.engine.day import Day
from sim.engine.market import Market
from sim.engine.world import World
from sim.system import OPERATOR


@dataclass
class Registry:
    """Tonnes by owner. `granted` and `bought` are today's."""

    price: float
    balance: dict[str, float]
    owed: dict[str, float]
    granted: dict[str, float] = field(default_factory=dict)
    bought: dict[str, float] = field(default_factory=dict)


class Carbon(Market):
    name = CARBON

    def __init__(self, world: World) -> None:
        super().__init__(world)
        system, rules = world.system, world.settings.markets.carbon
        self.terms, self._system, self._calendar = rules, system, world.calendar
        self.emitters = [plant for plant in system.generators if plant.emissions_t_per_mwh]
        owner_of = {plant.name: plant.owner for plant in self.emitters}
        self._abatement = Abatement(self._book_of, owner_of, rules.floor, rules.penalty)
        self.capped = rules.cap_t_per_day is not None
        nothing = dict.fromkeys([*self._abatement.owners, OPERATOR], 0.0)
        self.registry = Registry(
            max(rules.price, rules.floor * self.capped), nothing, dict(nothing)
        )

    def opens(self) -> bool:
        return self.capped or self.terms.price > 0

    def _book_of(self, day: int) -> OrderBook:
        world = self.world
        outlook = world.informed(world.calendar.day_ahead(day, world.rules, alone=True))
        return world.book_alone(replace(outlook, carbon_price=0.0))

    def appointments(self, day: Day) -> Iterator[Appointment]:
        if self.capped:
            hour = EVE + self.world.settings.markets.timetable.carbon
            yield Appointment(hour, partial(self.hold_auction, day.number))

    def inform(self, outlook: Outlook) -> Outlook:
        return replace(outlook, carbon_price=self.registry.price)

    def free_t(self, day: int) -> Floats:
        """By period and emitter: so much for each MWh of net load, shared by emission factor."""
        system, forecast = self._system, self._calendar.forecast(day)
        load = forecast[[unit.name for unit in system.loads]].sum(axis=1)
        net = load - forecast[[unit.name for unit in system.renewables]].sum(axis=1)
        free = self.terms.free_t_per_mwh * system.period_hours * net.to_numpy().clip(min=0.0)
        if self.terms.cap_t_per_day is not None and free.sum() > self.terms.cap_t_per_day:
            free *= self.terms.cap_t_per_day / free.sum()
        factors = np.array([max(plant.emissions_t_per_mwh, 0.0) for plant in self.emitters])
        return np.outer(free, factors / (factors.sum() or 1.0))

    def by_owner(self, by_emitter: Floats) -> Floats:
        owners = self._abatement.owners
        places = np.array([owners.index(plant.owner) for plant in self.emitters], dtype=int)
        return np.bincount(places, by_emitter, len(owners)).astype(float)

    def days_left(self, day: int) -> range:
        """Of the compliance period, which also ends with the run."""
        end = (day // self.terms.period_days + 1) * self.terms.period_days
        return range(day, min(end, len(self._calendar.days)))

    def hold_auction(self, day: int) -> None:
        """Hand out the day's free allowances, and sell the rest of its cap."""
        cap, registry, owners = self.terms.cap_t_per_day, self.registry, self._abatement.owners
        assert cap is not None
        days = self.days_left(day)
        free = np.array([self.by_owner(self.free_t(each).sum(axis=0)) for each in days])
        balance, owed = (
            np.array([x[o] for o in owners]) for x in (registry.balance, registry.owed)
        )
        to_auction = registry.balance[OPERATOR] + cap * len(days) - free.sum()
        demands = self._abatement.demands(
            days, balance + free.sum(axis=0) - owed, balance + free[0], to_auction
        )
        in_hand = registry.balance[OPERATOR] + cap - free[0].sum()
        # Whatever the operator cannot sell yet, bidders leave for a later auction too.
        supply = min(to_auction / len(days), in_hand)
        if supply < to_auction / len(days):
            later = (to_auction / len(days) - supply) / max(len(owners), 1)
            demands = {o: d._replace(tonnes=d.tonnes - later) for o, d in demands.items()}
        registry.price, bought = auction_allowances(
            demands, supply, self.terms.floor, self.terms.penalty
        )
        registry.bought = {**bought, OPERATOR: -sum(bought.values())}
        registry.granted = dict(zip(owners, free[0].tolist(), strict=True))
        registry.granted[OPERATOR] = cap - float(free[0].sum())

    def closing_rows(self, day: int, emitted: Floats) -> dict[str, dict[str, float]]:
        """Each owner's account at the end of a day on which the emitters `emitted` that much."""
        registry, closes = self.registry, len(self.days_left(day)) == 1
        tonnes = dict(zip(self._abatement.owners, self.by_owner(emitted).tolist(), strict=True))
        rows = {}
        for owner, granted in registry.granted.items():
            balance = registry.balance[owner] + granted + registry.bought[owner]
            owed = registry.owed[owner] + tonnes.get(owner, 0.0)
            used = min(balance, owed) * closes
            short, lapsed = (owed - used) * closes, balance * (closes and owner == OPERATOR)
            rows[owner] = {"granted": granted, "bought": registry.bought[owner], "used": used}
            rows[owner] |= {"lapsed": lapsed, "short": short, "balance": balance - used - lapsed}
            rows[owner]["owed"] = owed - used - short
        return rows

    def _emitted_t(self, accounts: Accounts) -> Floats:
        tonnes = [p.emissions_t_per_mwh * accounts.delivery.mwh(p.name) for p in self.emitters]
        return np.array(tonnes).reshape(-1, accounts.periods).T

    def settle(self, accounts: Accounts) -> None:
        price, emitted = self.registry.price, self._emitted_t(accounts)
        accounts.publish(CARBON, {SYSTEM: np.full(accounts.periods, price)})
        if not self.capped:
            plants, free = Parties.of(self.emitters), "free_allowances"
            accounts.pay(CARBON, plants, -price * emitted, payer=CARBON)
            accounts.pay(free, plants, price * self.free_t(accounts.day), payer=free)
            return
        rows = self.closing_rows(accounts.day, emitted.sum(axis=0))
        accounts.record("banks", ({"market": CARBON, "owner": k, **x} for k, x in rows.items()))
        sold = accounts.in_period(0, [-row["bought"] for row in rows.values()])
        accounts.award(CARBON, Parties(list(rows), list(rows)), sold)
        del rows[OPERATOR]
        owners, fine = Parties(list(rows), list(rows)), "carbon_penalty"
        bought = accounts.in_period(0, [row["bought"] for row in rows.values()])
        short = accounts.in_period(-1, [row["short"] for row in rows.values()])
        accounts.pay(CARBON, owners, -price * bought, payer=CARBON)
        accounts.pay(fine, owners, -self.terms.penalty * short, payer=fine)

    def carry_over(self, accounts: Accounts) -> None:
        emitted, registry = self._emitted_t(accounts).sum(axis=0), self.registry
        for owner, row in self.closing_rows(accounts.day, emitted).items():
            registry.balance[owner], registry.owed[owner] = row["balance"], row["owed"]

    def state(self) -> Any:
        return asdict(self.registry)

    def restore(self, state: Mapping[str, Any], days_done: int) -> None:
        self.registry = Registry(**copy.deepcopy(dict(state)))

    def sees_the_end(self, day: int) -> bool:
        period = self.terms.period_days
        return self.capped and (day // period + 1) * period > len(self._calendar.days)
