"""Contracts for differences: given for any owner, or imposed on price-makers by a regulator."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from agents.assets import Load
from agents.policies.hedge import hedge_offers
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from sim.engine.accounts import Accounts, Parties
from sim.engine.contracts import Contracts, Deal
from sim.engine.day import Day
from sim.engine.market import Market
from sim.engine.world import World


class Forwards(Market):
    name = "forwards"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._contracts = Contracts(world)
        self._deals: list[Deal] = []

    def opens(self) -> bool:
        world = self.world
        return bool(world.system.contracts or world.settings.markets.remedies.forward_share)

    def prepare(self, book: OrderBook, day: Day) -> OrderBook:
        self._deals = deals = list(self._contracts.deals(day.forecast, lambda: book.outcome))
        names = [owner.name for owner in self.world.price_makers]
        offers = tuple(
            x
            for name in names
            for x in hedge_offers(name, self._contracts.legs_of(name, deals, day.forecast))
        )
        return book.replacing(offers)

    def settle(self, accounts: Accounts) -> None:
        """A buyer with loads, or a seller with nothing else, settles through consumers' bills."""
        today, retailers = slice(accounts.periods), {x.owner for x in accounts.system.loads}
        others = {x.owner for x in accounts.system.units if not isinstance(x, Load)}
        due: dict[str, Floats] = defaultdict(lambda: np.zeros(accounts.periods))
        charged: dict[str | None, Floats] = defaultdict(lambda: np.zeros(accounts.periods))
        for seller, buyer, (product, mw, strike) in self._deals:
            price = accounts.price(accounts.day_ahead, product)
            amount = accounts.hours * mw[today] * (strike[today] - price)
            if seller in others:
                due[seller] += amount
            else:
                charged[seller] -= amount
            if buyer is None or buyer in retailers:
                charged[buyer] += amount
            else:
                due[buyer] -= amount
        if due:
            accounts.pay("forward", Parties(list(due), list(due)), np.column_stack([*due.values()]))
        for buyer, amount in charged.items():
            accounts.charge_loads("forward_charge", amount, buyer)
