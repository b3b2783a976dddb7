"""The Mesa agents that own units."""

from __future__ import annotations

import time
from collections.abc import Sequence

import mesa

from agents.assets import Asset, Generator, Load, Renewable, Store
from agents.assets.base import OUTPUT, Outlook, Position, State
from agents.assets.storage import ENERGY
from agents.bilevel.problem import BiddingProblem
from agents.policies import Bid, Policy
from market_clearing.algebra import Expression
from market_clearing.book import OrderBook, Outcome
from market_clearing.offers import DAY_AHEAD, Offer, Product


class Owner(mesa.Agent):  # type: ignore[misc]
    """Bids for all its units at once, by its policy. This class itself is a mixed portfolio."""

    def __init__(
        self, model: mesa.Model, name: str, units: Sequence[Asset], policy: Policy
    ) -> None:
        super().__init__(model)
        self.name, self.units, self.policy = name, tuple(units), policy
        self.states = {unit.name: unit.initial_state for unit in units}
        self.bid: Bid | None = None
        self.seconds = 0.0

    def true_offers(self, outlook: Outlook) -> list[Offer]:
        return [unit.day_ahead_offer(outlook, self.states[unit.name]) for unit in self.units]

    def offer_day_ahead(self, believed: OrderBook) -> tuple[Offer, ...]:
        """The offers that differ from the true ones."""
        started = time.perf_counter()
        self.bid = self.policy.bid(BiddingProblem(believed, frozenset(self.states)))
        self.seconds = time.perf_counter() - started
        return self.bid.offers if self.bid else ()

    def offer_balancing(self, outlook: Outlook, day_ahead: Outcome) -> list[Offer]:
        clearing, offers = day_ahead.clearing, []
        for unit in self.units:
            sold = unit.position(day_ahead.offer_of[unit.name])
            awarded = (Expression({}, clearing.read(x)) for x in (sold.energy, sold.up, sold.down))
            # A store has no cost of its own to offer at, so it always needs a price to go by.
            holds = self.bid is not None or isinstance(unit, Store)
            price = clearing.price_of[Product(DAY_AHEAD, unit.bus)] if holds else None
            state = self.states[unit.name]
            offers.append(unit.balancing_offer(outlook, state, Position(*awarded), price))
        return offers

    def carry_over(self, delivered: Outcome, last_period: int) -> None:
        """Take into tomorrow the state in which today ended."""
        for unit in self.units:
            readings = delivered.offer_of[unit.name].readings
            ended = {
                name: float(delivered.clearing.read(reading)[last_period])
                for name, reading in readings.items()
            }
            self.states[unit.name] = State(ended[OUTPUT], ended.get(ENERGY, 0.0))


class StorageOwner(Owner):
    """Owns only stores."""


class Producer(Owner):
    """Owns only generators."""


class RenewableOwner(Owner):
    """Owns only renewables."""


class LoadServingEntity(Owner):
    """Owns only loads."""


_SPECIALISTS: dict[type[Asset], type[Owner]] = {
    Store: StorageOwner,
    Generator: Producer,
    Renewable: RenewableOwner,
    Load: LoadServingEntity,
}


def owner_class(units: Sequence[Asset]) -> type[Owner]:
    kind, *others = {type(unit) for unit in units}
    return Owner if others else _SPECIALISTS[kind]
