"""Upward and downward reserve, which the operator buys and loads pay for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from agents.assets.outlook import Outlook
from market_clearing.algebra import ZERO
from market_clearing.arrays import Floats
from market_clearing.network import SYSTEM
from market_clearing.offers import (
    DOWN,
    UP,
    Offer,
)
from market_clearing.reserve import reserve_demand
from sim.engine.accounts import Accounts, Parties
from sim.engine.market import Market


class Reserve(Market):
    name = "reserve"

    @cached_property
    def _required_mw(self) -> Floats:
        """Up and down, by period of the run."""
        system, terms = self.world.system, self.world.settings.markets.reserve
        load = system.forecast[[load.name for load in system.loads]].sum(axis=1)
        renewable = system.forecast[[plant.name for plant in system.renewables]].sum(axis=1)
        shares = (terms.load_share * load + terms.renewable_share * renewable).to_numpy(float)
        required = np.column_stack([shares, shares])
        if terms.series and system.reserve is not None:
            required += system.reserve[["up_mw", "down_mw"]].to_numpy(float)
        return required.clip(min=0.0)

    def opens(self) -> bool:
        return bool(self._required_mw.any())

    def gate_hours(self) -> dict[str, float]:
        hour = self.world.settings.markets.timetable.reserve
        return {UP.market: hour, DOWN.market: hour}

    def rules(self) -> dict[str, Any]:
        terms = self.world.settings.markets.reserve
        return {"backing_hours": terms.backing_hours, "reserve_within_ramps": terms.within_ramps}

    def inform(self, outlook: Outlook) -> Outlook:
        up, down = outlook.sample(self._required_mw).T
        return replace(outlook, reserve_mw=(up, down))

    def extend(self, offers: tuple[Offer, ...], outlook: Outlook) -> Iterable[Offer]:
        return (*offers, reserve_demand(*outlook.reserve_mw, outlook.rules))

    def settle(self, accounts: Accounts) -> None:
        outcome, delivery, everyone = accounts.day_ahead, accounts.delivery, accounts.everyone
        held, bill = np.zeros_like(delivery.output_mw), np.zeros(accounts.periods)
        for product in (UP, DOWN):
            sales = (
                outcome.offer_of[unit.name].sales.get(product, ZERO) for unit in delivery.units
            )
            sold = delivery.by_unit(accounts.read(outcome, sales).T)
            price = accounts.price(outcome, product)
            paid = accounts.hours * price[:, None] * sold
            accounts.publish(product.market, {SYSTEM: price})
            accounts.award(product.market, everyone, sold)
            accounts.pay(product.market, everyone, paid, on_bills=True)
            held, bill = held + sold, bill + paid.sum(axis=1)
        costs = held[:, delivery.assets] * [unit.reserve_price() for unit in delivery.units]
        accounts.bear("reserve_cost", Parties.of(delivery.units), accounts.hours * costs)
        accounts.charge_loads("reserve_charge", bill)
