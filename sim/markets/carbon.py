"""Carbon: a fixed price, or allowances under a cap, which the long-term plan prices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from agents.assets.base import EMISSIONS
from agents.assets.outlook import Outlook
from agents.planning.stock import Stock
from market_clearing.algebra import Expression, total
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from market_clearing.goals import Goal
from market_clearing.network import SYSTEM
from market_clearing.offers import CARBON
from sim.engine.accounts import Accounts, Parties
from sim.engine.clock import EVE, Appointment
from sim.engine.day import Day
from sim.engine.market import Market
from sim.engine.world import World
from sim.inputs.problems import warn
from sim.system import OPERATOR

_FREE, _FINE = "free_allowances", "carbon_penalty"


class _Carbon(Market):
    name = CARBON

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._terms = world.settings.markets.carbon
        self._emitters = [plant for plant in world.system.generators if plant.emissions_t_per_mwh]

    def _free_t(self, day: int) -> Floats:
        """By period and emitter: so much for each MWh of net load, shared by emission factor."""
        system, forecast = self.world.system, self.world.calendar.forecast(day)
        load = forecast[[unit.name for unit in system.loads]].sum(axis=1)
        net = load - forecast[[unit.name for unit in system.renewables]].sum(axis=1)
        free = self._terms.free_t_per_mwh * system.period_hours * net.to_numpy().clip(min=0.0)
        factors = np.array([max(plant.emissions_t_per_mwh, 0.0) for plant in self._emitters])
        return np.outer(free, factors / (factors.sum() or 1.0))

    def _emitted_t(self, accounts: Accounts) -> Floats:
        tonnes = [p.emissions_t_per_h(accounts.delivery.mwh(p.name)) for p in self._emitters]
        return np.array(tonnes).reshape(-1, accounts.periods).T


class CarbonPrice(_Carbon):
    """Plants pay for each period's emissions, less their free allowances."""

    def opens(self) -> bool:
        priced = self._terms.price > 0 or self.world.system.carbon_prices is not None
        return self._terms.cap_t_per_day is None and priced

    def inform(self, outlook: Outlook) -> Outlook:
        if (series := self.world.system.carbon_prices) is None:
            return replace(outlook, carbon_price=self._terms.price)
        return replace(outlook, carbon_price=outlook.sample(series["price"].to_numpy(float)))

    def settle(self, accounts: Accounts) -> None:
        price = (accounts.outlook.carbon_price + np.zeros(accounts.outlook.periods))[
            : accounts.periods
        ]
        plants = Parties.of(self._emitters)
        accounts.publish(CARBON, {SYSTEM: price})
        accounts.pay(CARBON, plants, -price[:, None] * self._emitted_t(accounts), payer=CARBON)
        accounts.pay(_FREE, plants, price[:, None] * self._free_t(accounts.day), payer=_FREE)


class CarbonCap(_Carbon):
    """Arrays of tonnes are by owner of emitters, with the operator last."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._cap = self._terms.cap_t_per_day or 0.0
        self._owners = [*sorted({plant.owner for plant in self._emitters}), OPERATOR]
        self._balance, self._owed = np.zeros((2, len(self._owners)))
        self._price, self._auctioned = max(self._terms.price, self._terms.floor), False

    def opens(self) -> bool:
        return self._terms.cap_t_per_day is not None

    def _days_left(self, day: int) -> range:
        """Of the compliance period, which also ends with the run."""
        length = self._terms.period_days
        return range(day, min((day // length + 1) * length, len(self.world.calendar.days)))

    def stocks(self, day: int, levels: Mapping[str, float]) -> Iterator[Stock]:
        """The allowances that are left for each compliance period, issued or not."""
        calendar, terms = self.world.calendar, self._terms
        in_hand = float(self._balance.sum() - self._owed.sum())
        while days := self._days_left(day):
            name = _stock_name(day // terms.period_days)
            level = levels.get(name, in_hand + self._cap * len(days))
            yield Stock(
                name=name,
                level=level,
                span=range(calendar.start(day), calendar.start(days.stop)),
                gain=_allowances_gained,
                final=Goal.at(0.0, terms.penalty, terms.floor),
                scale=max(abs(level), self._cap, 1.0),
                leeway=np.inf,  # its price tells when it has strayed
                worth_range=(terms.floor, terms.penalty),
            )
            day, in_hand = days.stop, 0.0

    def appointments(self, day: Day) -> Iterator[Appointment]:
        self._auctioned = False
        hour = EVE + self.world.settings.markets.timetable.carbon
        yield Appointment(hour, partial(self._hold_auction, day))

    def _hold_auction(self, day: Day) -> None:
        period, first = divmod(day.number, self._terms.period_days)
        price, before = float(day.stocks.prices[_stock_name(period)][0]), self._price
        self._price, self._auctioned = price, True
        if period and not first and price > 1.1 * before + 1:
            warn(
                "setting markets.carbon.period_days",
                "allowances became dearer in a later compliance period. Owners plan one period at "
                "a time, and do not bank for the next. Lengthen the period to let them.",
            )

    def inform(self, outlook: Outlook) -> Outlook:
        if outlook.stock_prices is None:
            return outlook
        planned = [x for name, x in outlook.stock_prices.items() if name.startswith(_STOCK)]
        known = planned and self._auctioned
        return replace(outlook, carbon_price=sum(planned) if known else self._price)

    @cached_property
    def _owner_of(self) -> list[int]:
        return [self._owners.index(plant.owner) for plant in self._emitters]

    def _by_owner(self, by_emitter: Floats) -> Floats:
        places = np.array(self._owner_of, dtype=int)
        return np.bincount(places, by_emitter.sum(axis=0), len(self._owners)).astype(float)

    def _closing(self, accounts: Accounts) -> dict[str, Floats]:
        """The day's accounts. At its price, owners trade until they hold in step with dues."""
        granted = self._by_owner(self._free_t(accounts.day))
        granted *= min(self._cap / (granted.sum() or 1.0), 1.0)
        granted[-1] = self._cap - granted.sum()
        held, owed = self._balance + granted, self._owed + self._by_owner(self._emitted_t(accounts))
        # At the floor, the operator keeps what nobody needs yet.
        needed = np.inf if self._price > self._terms.floor + 1e-6 else owed.sum() - held[:-1].sum()
        sold, dues = min(max(needed, 0.0), held[-1]), owed.clip(min=0.0)
        balance = held
        if dues.any():
            balance = (held[:-1].sum() + sold) * dues / dues.sum()
            balance[-1] = held[-1] - sold
        closes, is_operator = (
            len(self._days_left(accounts.day)) == 1,
            np.array(self._owners) == OPERATOR,
        )
        used = np.minimum(balance, owed) * closes
        short, lapsed = (owed - used) * closes, balance * (closes & is_operator)
        moves = {"granted": granted, "bought": balance - held, "used": used, "lapsed": lapsed}
        return moves | {
            "short": short,
            "balance": balance - used - lapsed,
            "owed": owed - used - short,
        }

    def settle(self, accounts: Accounts) -> None:
        closing, owners = self._closing(accounts), self._owners
        accounts.publish(CARBON, {SYSTEM: np.full(accounts.periods, self._price)})
        accounts.record(
            "banks",
            (
                {"market": CARBON, "owner": owner} | {k: x[place] for k, x in closing.items()}
                for place, owner in enumerate(owners)
            ),
        )
        sold = accounts.in_period(0, -closing["bought"])
        accounts.award(CARBON, Parties(owners, owners), sold)
        firms = Parties(owners[:-1], owners[:-1])
        accounts.pay(CARBON, firms, self._price * sold[:, :-1], payer=CARBON)
        short = accounts.in_period(-1, closing["short"][:-1])
        accounts.pay(_FINE, firms, -self._terms.penalty * short, payer=_FINE)

    def carry_over(self, accounts: Accounts) -> None:
        closing = self._closing(accounts)
        self._balance, self._owed = closing["balance"], closing["owed"]

    def state(self) -> Any:
        balance, owed = (
            dict(zip(self._owners, x.tolist(), strict=True)) for x in (self._balance, self._owed)
        )
        return {"price": self._price, "balance": balance, "owed": owed}

    def restore(self, state: Mapping[str, Any], days_done: int) -> None:
        self._price = state["price"]
        self._balance, self._owed = (
            np.array([state[key][owner] for owner in self._owners]) for key in ("balance", "owed")
        )

    def sees_the_end(self, day: int) -> bool:
        """Whether the run's end cuts short the compliance period in which the horizon ends."""
        calendar, length = self.world.calendar, self._terms.period_days
        last = int(np.searchsorted(calendar.midnights, calendar.horizon(day).stop))
        return (last // length + 1) * length > len(calendar.days)


_STOCK = "allowances of period"


def _stock_name(period: int) -> str:
    return f"{_STOCK} {period}"


def _allowances_gained(book: OrderBook) -> Expression:
    return -total(offer.readings[EMISSIONS] for offer in book.offers if EMISSIONS in offer.readings)
