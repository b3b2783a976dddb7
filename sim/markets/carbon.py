"""The price of carbon: fixed, or cleared each day under a cap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from agents.abatement import Abatement
from market_clearing.allowances import auction_allowances
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from sim.engine.calendar import Calendar
from sim.settings import Carbon
from sim.system import OPERATOR, System


@dataclass
class Registry:
    """Tonnes by owner. `granted` and `bought` are today's."""

    price: float
    balance: dict[str, float]
    owed: dict[str, float]
    granted: dict[str, float] = field(default_factory=dict)
    bought: dict[str, float] = field(default_factory=dict)


class CarbonScheme:
    def __init__(
        self, system: System, rules: Carbon, calendar: Calendar, book_of: Callable[[int], OrderBook]
    ) -> None:
        self.rules, self._system, self._calendar = rules, system, calendar
        self.emitters = [plant for plant in system.generators if plant.emissions_t_per_mwh]
        owner_of = {plant.name: plant.owner for plant in self.emitters}
        self._abatement = Abatement(book_of, owner_of, rules.floor, rules.penalty)
        self.capped = rules.cap_t_per_day is not None
        nothing = dict.fromkeys([*self._abatement.owners, OPERATOR], 0.0)
        self.registry = Registry(
            max(rules.price, rules.floor * self.capped), nothing, dict(nothing)
        )

    def free_t(self, day: int) -> Floats:
        """By period and emitter: so much for each MWh of net load, shared by emission factor."""
        system, forecast = self._system, self._calendar.forecast(day)
        load = forecast[[unit.name for unit in system.loads]].sum(axis=1)
        net = load - forecast[[unit.name for unit in system.renewables]].sum(axis=1)
        free = self.rules.free_t_per_mwh * system.period_hours * net.to_numpy().clip(min=0.0)
        if self.rules.cap_t_per_day is not None and free.sum() > self.rules.cap_t_per_day:
            free *= self.rules.cap_t_per_day / free.sum()
        factors = np.array([max(plant.emissions_t_per_mwh, 0.0) for plant in self.emitters])
        return np.outer(free, factors / (factors.sum() or 1.0))

    def by_owner(self, by_emitter: Floats) -> Floats:
        owners = self._abatement.owners
        places = np.array([owners.index(plant.owner) for plant in self.emitters], dtype=int)
        return np.bincount(places, by_emitter, len(owners)).astype(float)

    def days_left(self, day: int) -> range:
        """Of the compliance period, which also ends with the run."""
        end = (day // self.rules.period_days + 1) * self.rules.period_days
        return range(day, min(end, len(self._calendar.days)))

    def hold_auction(self, day: int) -> None:
        """Hand out the day's free allowances, and sell the rest of its cap."""
        cap, registry, owners = self.rules.cap_t_per_day, self.registry, self._abatement.owners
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
            demands, supply, self.rules.floor, self.rules.penalty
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

    def carry_over(self, rows: dict[str, dict[str, float]]) -> None:
        for owner, row in rows.items():
            self.registry.balance[owner], self.registry.owed[owner] = row["balance"], row["owed"]
