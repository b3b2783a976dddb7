"""Zones and redispatch: a day ahead without the grid, and then the same auction on the real one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from agents.policies.bid import Bid
from agents.policies.gaming import SecondStage
from agents.policies.redispatch import changing, committed_as
from market_clearing.book import OrderBook, Outcome
from market_clearing.grid import GRID, grid_offer
from market_clearing.offers import DAY_AHEAD, GAS, REDISPATCH, Offer, Product
from market_clearing.zones import Zones
from sim.engine.accounts import Accounts
from sim.engine.bidding import Bidding
from sim.engine.clock import Appointment
from sim.engine.day import Day
from sim.engine.delivery import Delivery
from sim.engine.local_power import mitigation_of
from sim.engine.market import Market
from sim.engine.regret import check_regret
from sim.engine.setup import bids_in_equilibrium, is_zonal, redispatch_is_a_market
from sim.inputs.problems import warn
from sim.markets.compensation import added_commitment_cost, added_cost
from sim.markets.power import enter_awards, enter_flows

_RELEASED_MW = 1e-3


class Redispatch(Market):
    """Its auction trades whole outputs as day-ahead energy by bus. An award is the change."""

    name = REDISPATCH

    def opens(self) -> bool:
        return is_zonal(self.world.settings)

    @cached_property
    def _zones(self) -> Zones:
        system = self.world.system
        return Zones.of(system.network, system.zones, system.zone_limits)

    @property
    def _is_a_market(self) -> bool:
        return redispatch_is_a_market(self.world.settings)

    def rules(self) -> dict[str, Any]:
        return {"zones": self._zones}

    def prepare(self, book: OrderBook, day: Day) -> OrderBook:
        world, zones, self._day = self.world, self._zones, day
        borders = grid_offer(zones.network, book.rules, DAY_AHEAD)
        offers = [borders if x.unit == GRID else zones.offer(x) for x in book.offers]
        if self._is_a_market:
            units = {unit.name: unit for owner in world.owners for unit in owner.units}
            nodal = book.expecting_gas_prices()
            later = partial(self._book, day), partial(mitigation_of, world, day)
            day.second_stage = stage = SecondStage(zones, units, day.forecast.today, nodal, *later)
            gamers = world.price_makers if bids_in_equilibrium(world.settings) else []
            gamers = world.owners if world.settings.markets.redispatch.anticipated else gamers
            names = {name for owner in gamers for name in owner.states}
            offers = [
                stage.anticipating(x, nodal.outcome) if x.unit in names else x for x in offers
            ]
        return replace(book, offers=tuple(offers))

    def appointments(self, day: Day) -> Iterator[Appointment]:
        yield Appointment(0.0, partial(self._clear, day))

    def _clear(self, day: Day) -> None:
        world, book = self.world, self._book(day, day.day_ahead)
        if (stage := day.second_stage) and world.price_makers:
            sold = (stage.sold_ahead(owner.name, day.day_ahead) for owner in world.price_makers)
            bidding = Bidding(world, day, book.replacing(sum(sold, ())), again=True)
            book = bidding.submitted()
            day.checked = check_regret(world, day, bidding, book, book.outcome)
        day.redispatch = book.outcome
        for owner in world.bidders:  # real time goes on from what they have now
            if owner.bid and not (stage and owner in world.price_makers):
                owner.bid = Bid((), day.redispatch, owner.bid.method)

    def _book(self, day: Day, day_ahead: Outcome) -> OrderBook:
        """The true offers, given the schedule. Nobody starts or stops unless that surely pays."""
        world, outlook = self.world, day.forecast
        rules = replace(world.rules, gates=((DAY_AHEAD, GAS),), zones=None)
        offers: list[Offer] = [
            unit.redispatch_offer(outlook, owner.states[unit.name], unit.awarded(day_ahead))
            for owner in world.owners
            for unit in owner.units
        ]
        offers += world.operator.day_ahead_offers(outlook)
        book = OrderBook(tuple(offers), rules, outlook.periods, outlook.hours)
        book = book.holding_back(day.stocks.used)
        book = book.replacing(tuple(self._changes(book, day, day_ahead)))
        if not rules.commitment:
            return book
        held = replace(book, offers=tuple(committed_as(x, day_ahead) for x in book.offers))
        saving = held.clearing.cost - book.clearing.cost
        return book if saving > max(rules.commitment_gap, 1e-6) * abs(book.clearing.cost) else held

    def _changes(self, book: OrderBook, day: Day, day_ahead: Outcome) -> Iterator[Offer]:
        world = self.world
        holders = {name for name, submission in day.bids.items() if not submission.truthful}
        holders -= {owner.name for owner in world.price_makers if self._is_a_market}
        for owner in world.owners:
            holds = owner.name in holders
            for unit in owner.units:
                offer = book.offer_of[unit.name]
                yield changing(unit, offer, day_ahead, world.rules, holds=holds)

    def settle(self, accounts: Accounts) -> None:
        if not (outcome := accounts.redispatch):
            return
        system, delivery, forecast = accounts.system, accounts.delivery, self._day.forecast
        buses, moved = system.network.buses, delivery.scheduled_mw - delivery.sold_mw
        prices = {bus: accounts.price(outcome, Product(DAY_AHEAD, bus)) for bus in buses}
        paid = enter_awards(accounts, REDISPATCH, prices, moved)
        enter_flows(accounts, REDISPATCH, outcome, GRID, system.network)
        before, after = (Delivery(system, forecast, accounts.day_ahead, x) for x in (None, outcome))
        if not self._is_a_market:
            paid = added_cost(accounts, forecast, before, after)
        paid = paid + added_commitment_cost(accounts, before, after)
        accounts.pay(REDISPATCH, accounts.everyone, paid, on_bills=True)
        accounts.charge_loads("redispatch_charge", paid.sum(axis=1))
        curtailed = (after.curtailed_mw - before.curtailed_mw)[:, ~delivery.loads]
        for name, mw in (("redispatch_mwh", moved), ("redispatch_curtailed_mwh", curtailed)):
            accounts.totals[name] += accounts.hours * np.maximum(mw, 0.0).sum(axis=1)
        accounts.totals["redispatch_cost"] += paid.sum(axis=1)

    def carry_over(self, accounts: Accounts) -> None:
        stages, today = (accounts.day_ahead, accounts.schedule), slice(accounts.periods)
        for unit in accounts.system.units if self.world.rules.buys_reserve else ():
            sold, kept = (unit.awarded(stage) for stage in stages)
            released = (sold.up + sold.down - kept.up - kept.down).constant
            if np.asarray(released)[today].max() > _RELEASED_MW:
                warn(
                    f"the {self.world.behaviour} run",
                    "redispatch releases reserve where keeping it would cost half the price cap. "
                    "That reserve is still paid, and is not replaced.",
                )
                break
