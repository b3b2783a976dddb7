"""Virtual bids: traders without plant, between the day ahead and balancing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from agents.assets import VirtualUnit
from agents.policies.virtual import Arbitrageur, Seen, closing_sales
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from market_clearing.offers import BALANCING
from sim.engine.accounts import Accounts
from sim.engine.day import Day
from sim.engine.market import Market
from sim.engine.setup import balances
from sim.engine.world import World
from sim.errors import InputError
from sim.settings import Settings
from sim.system import VIRTUAL, System


def with_virtual_units(system: System, settings: Settings) -> System:
    """A trader for each zone, with a unit at each load's bus, sized by the first day's load."""
    if not (settings.markets.virtual_mw and balances(system, settings)):
        return system
    first_day = system.forecast.iloc[: round(24 / system.period_hours)]
    demand: dict[str, float] = defaultdict(float)
    sizes = {x.name: float(first_day[x.name].clip(lower=0.0).mean()) for x in system.loads}
    sizes = sizes if any(sizes.values()) else dict.fromkeys(sizes, 1.0)
    for load in system.loads:
        demand[load.bus] += sizes[load.name]
    units = tuple(
        VirtualUnit(
            name=f"{VIRTUAL} at {bus}",
            owner=_trader_at(bus, system),
            bus=bus,
            most_mw=settings.markets.virtual_mw * mw / sum(sizes.values()),
        )
        for bus, mw in sorted(demand.items())
        if mw > 0
    )
    taken = {*system.owners, *(unit.name for unit in (*system.units, *system.gas_units))}
    if clash := sorted(taken & {name for unit in units for name in (unit.name, unit.owner)}):
        raise InputError(
            f"setting markets.virtual_mw: the virtual bidders need the name {clash[0]!r}. "
            "Rename that unit or owner."
        )
    return replace(system, virtuals=units)


def _trader_at(bus: str, system: System) -> str:
    return f"{VIRTUAL} in {system.zones[bus]}" if bus in system.zones else VIRTUAL


class VirtualBids(Market):
    """Energy and balancing pay their units as they do any other."""

    name = VIRTUAL

    def __init__(self, world: World) -> None:
        super().__init__(world)
        units = defaultdict(list)
        for unit in world.system.virtuals:
            units[unit.owner].append(unit)
        self._traders = {owner: Arbitrageur(own) for owner, own in units.items()}

    def opens(self) -> bool:
        return bool(self._traders)

    def prepare(self, book: OrderBook, day: Day) -> OrderBook:
        self._competitive = book.outcome
        offers = (
            x for each in self._traders.values() for x in each.offers(book, day.forecast.today)
        )
        return book.replacing(tuple(offers))

    def carry_over(self, accounts: Accounts) -> None:
        assert accounts.balancing
        rules, today, balancing = self.world.rules, accounts.periods, accounts.balancing
        early, error = self._early_mw(accounts), _error_mw(accounts)
        closing = closing_sales(self._traders, accounts.day_ahead, balancing, rules, today, early)
        for name, trader in self._traders.items():
            premium = trader.price(balancing, rules, BALANCING) - trader.price(
                self._competitive, rules
            )
            trader.remember(Seen(closing[name], premium[:today], error))

    def _early_mw(self, accounts: Accounts) -> dict[str, Floats]:
        """By trader: the day-ahead sales of the price-makers that also plan for balancing."""
        planners = {x.name for x in self.world.price_makers if x.bid and x.bid.recourse}
        early = {name: np.zeros(accounts.periods) for name in self._traders}
        for unit, sold in zip(accounts.system.units, accounts.delivery.sold_mw.T, strict=False):
            if (
                unit.owner in planners
                and (trader := _trader_at(unit.bus, accounts.system)) in early
            ):
                early[trader] += sold
        return early

    def state(self) -> Any:
        return {
            name: [np.array(day).tolist() for day in trader.days]
            for name, trader in self._traders.items()
        }

    def restore(self, state: Mapping[str, Any], days_done: int) -> None:
        for name, days in state.items():
            self._traders[name].days = [Seen(*np.array(day)) for day in days]


def _error_mw(accounts: Accounts) -> Floats:
    """Of the forecast of net load, with what forced outages took."""
    outlook, system = accounts.outlook, accounts.system
    error = np.zeros(outlook.periods)
    for units, sign in ((system.loads, 1), (system.renewables, -1)):
        for unit in units:
            error += sign * (outlook.power_mw[unit.name] - outlook.forecast_mw[unit.name])
    for plant in system.generators:
        expected = outlook.availability.get(plant.name, 1.0)
        error += plant.capacity_mw * (expected - outlook.share(plant.name))
    return error[: accounts.periods]
