"""Contracts for differences, which a regulator imposes on price-makers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from agents.policies.remedies import Forward
from market_clearing.book import OrderBook
from sim.engine.accounts import Accounts, Parties
from sim.engine.day import Day
from sim.engine.market import Market
from sim.engine.world import World


class Forwards(Market):
    name = "forwards"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._share = world.settings.markets.remedies.forward_share
        self._contracts: list[Forward] = []

    def opens(self) -> bool:
        return self._share > 0

    def prepare(self, book: OrderBook, day: Day) -> OrderBook:
        owners = self.world.price_makers
        self._contracts = [Forward.of(each.name, each.units, book, self._share) for each in owners]
        offers = tuple(offer for contract in self._contracts for offer in contract.offers)
        return replace(book, offers=book.offers + offers) if offers else book

    def settle(self, accounts: Accounts) -> None:
        today, owners = slice(accounts.periods), [each.owner for each in self._contracts]
        due = np.zeros((accounts.periods, len(owners)))
        for column, contract in enumerate(self._contracts):
            for product, mw in contract.mw.items():
                price = accounts.price(accounts.day_ahead, product)
                difference = contract.strikes[product][today] - price
                due[:, column] += accounts.hours * mw[today] * difference
        accounts.pay("forward", Parties(owners, owners), due)
        accounts.charge_loads("forward_charge", due.sum(axis=1))
