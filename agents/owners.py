"""The Mesa agents that own units."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

import mesa
import numpy as np

from agents.assets import Asset, CommittedGenerator, Store
from agents.assets.base import GENERATING, OUTPUT, State
from agents.assets.outlook import Outlook, Scenarios
from agents.assets.storage import ENERGY
from agents.bilevel.problem import BiddingProblem
from agents.participant import Participant
from agents.policies.bid import EXACT, Bid, Policy
from agents.policies.real_time import RealTimeBidder
from agents.policies.supply_function import SupplyFunction
from agents.rivals.offer_patterns import OfferPattern
from market_clearing.arrays import Floats
from market_clearing.auction import Auction
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.offers import BALANCING, DAY_AHEAD, Offer, Product
from market_clearing.solver import FEASIBILITY


class Owner(Participant):
    """Bids for all its units at once, by its policy. This class itself is a mixed portfolio."""

    def __init__(
        self, model: mesa.Model, name: str, units: Sequence[Asset], policy: Policy
    ) -> None:
        super().__init__(model, name)
        self.units, self.policy = tuple(units), policy
        self.states = {unit.name: unit.initial_state for unit in units}
        self.bid: Bid | None = None
        self.seconds = 0.0
        # What the energy cost that its stores hold at midnight beyond what it had anticipated.
        self.carried_cost = 0.0
        self.offer_pattern: OfferPattern = {}  # of its last offers, which rivals have seen
        self.slopes: dict[str, Floats] = {}  # of its last offer curves, from tomorrow on
        self._bidder: RealTimeBidder | None = None

    def acquire(self, unit: Asset) -> None:
        self.units += (unit,)
        self.states[unit.name] = unit.initial_state

    def true_offers(self, outlook: Outlook) -> list[Offer]:
        return [unit.day_ahead_offer(outlook, self.states[unit.name]) for unit in self.units]

    def offer_day_ahead(self, problem: BiddingProblem) -> None:
        started = time.perf_counter()
        if problem.has_choice:
            self.bid = self.policy.bid(problem)
        else:
            self.bid = Bid(problem.offers, problem.market.outcome, "none", EXACT, gap=0.0)
        self.seconds = time.perf_counter() - started

    def scenario_offers(
        self, believed: OrderBook, scenarios: Scenarios, *, pooled: bool
    ) -> dict[Asset, list[Offer]]:
        """True balancing offers in each scenario, from whatever each unit sells a day ahead."""
        return {
            unit: unit.scenario_offers(
                scenarios,
                self.states[unit.name],
                unit.position(believed.offer_of[unit.name]),
                pooled=pooled,
            )
            for unit in self.units
        }

    def offer_balancing(
        self, outlook: Outlook, day_ahead: Outcome, scenarios: Scenarios | None
    ) -> list[Offer]:
        """Standing offers for the day."""
        clearing = day_ahead.clearing
        positions = {unit: unit.awarded(day_ahead) for unit in self.units}

        def planned(outlook: Outlook) -> list[Offer]:
            return [u.planned_offer(outlook, self.states[u.name], positions[u]) for u in self.units]

        self._bidder = None
        if scenarios and self.bid and self.bid.recourse:
            self._bidder = RealTimeBidder(self.bid.recourse, scenarios.outlooks, outlook, planned)
            return self._bidder.offers
        offers, function = [], self.bid and self.bid.function
        for unit, position in positions.items():
            # A store has no cost of its own to offer at, so it always needs a price to go by.
            holds = (self.bid is not None and not function) or isinstance(unit, Store)
            price = clearing.price_of[unit.product] if holds else None
            offers.append(unit.balancing_offer(outlook, self.states[unit.name], position, price))
        return [*offers, self._markup(function, offers, day_ahead)] if function else offers

    def _markup(self, function: SupplyFunction, offers: list[Offer], day_ahead: Outcome) -> Offer:
        """The same curve goes on from what has been sold. Stores' prices already count it."""
        assert self.bid
        sold: dict[str, Floats] = {}
        for offer in self.bid.offers:
            for product, sale in offer.sales.items():
                if product.market == DAY_AHEAD:
                    mw = day_ahead.clearing.read(sale)
                    sold[product.location] = sold.get(product.location, 0.0) + mw
        pairs = zip(self.units, offers, strict=True)
        return function.offer((x for unit, x in pairs if not isinstance(unit, Store)), sold)

    def revise_balancing(self, market: BalancingMarket, upcoming: Auction) -> Auction:
        return self._bidder.revise(market, upcoming) if self._bidder else upcoming

    def carry_over(self, day_ahead: Outcome, delivered: Outcome, outlook: Outlook) -> None:
        """Take into tomorrow the state in which today ended."""
        today, hour = outlook.today, max(round(1 / outlook.hours), 1)
        if self.bid and delivered is not day_ahead:
            stores = (unit for unit in self.units if isinstance(unit, Store))
            self.carried_cost = sum(
                _unplanned_cost(store, self.bid, day_ahead, delivered, today) for store in stores
            )
        for unit in self.units:
            output = delivered.read(unit.name, OUTPUT)[:today].tolist()
            energy = float(delivered.read(unit.name, ENERGY)[today - 1])
            state = State(output[-1], energy, recent_mw=tuple(output[-hour:]))
            if isinstance(unit, CommittedGenerator):
                mode = day_ahead.read(unit.name, GENERATING)
                on, hours = self.states[unit.name].on, self.states[unit.name].hours
                for now in (mode[:today] > 0.5).tolist():
                    on, hours = now, (hours if on in (now, None) else 0.0) + outlook.hours
                state = replace(state, on=on, hours=hours)
            self.states[unit.name] = state


def _unplanned_cost(
    store: Store, bid: Bid, day_ahead: Outcome, delivered: Outcome, today: int
) -> float:
    """Its energy at midnight beyond the bid's, at the prices at which it left its schedule."""

    def read(outcome: Outcome, reading: str) -> Floats:
        return outcome.read(store.name, reading)[:today]

    expected = read(bid.expected, ENERGY)[-1]
    if bid.recourse:
        expected = bid.recourse.midnight_mwh[store.name]
    output, scheduled = read(delivered, OUTPUT), read(day_ahead, OUTPUT)
    price = delivered.clearing.price_of[Product(BALANCING, store.bus)][:today]
    moved = np.abs(store.gain_mw(output) - store.gain_mw(scheduled)).sum()
    worth = price @ np.abs(output - scheduled) / moved if moved > FEASIBILITY else price.mean()
    return float(worth * (read(delivered, ENERGY)[-1] - expected))


class StorageOwner(Owner):
    """Owns only stores."""


class MerchantInvestor(StorageOwner):
    """Owns the stores that it has built."""


class Producer(Owner):
    """Owns only generators."""


class RenewableOwner(Owner):
    """Owns only renewables."""


class LoadServingEntity(Owner):
    """Owns only loads."""


class GasPlantOwner(Producer):
    """Owns only generators that buy gas."""


class GasTrader(Owner):
    """Owns only gas suppliers or gas loads."""


class VirtualBidder(Owner):
    """Owns nothing, and trades the gap between the day ahead and balancing."""


_SPECIALISTS: dict[str, type[Owner]] = {
    "storage": StorageOwner,
    "generator": Producer,
    "renewable": RenewableOwner,
    "load": LoadServingEntity,
    "offer_curve": Owner,
    "virtual": VirtualBidder,
    "gas_supplier": GasTrader,
    "gas_load": GasTrader,
}


def owner_class(units: Sequence[Asset]) -> type[Owner]:
    kind, *others = {_SPECIALISTS[unit.kind] for unit in units}
    if kind is Producer and not others and all(unit.gas_per_mwh for unit in units):
        return GasPlantOwner
    return Owner if others else kind
