"""One market day: what happens at each appointment of its timetable."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from agents.assets import Asset, Store
from agents.assets.base import Outlook, Scenarios
from agents.bilevel.methods import UnsuitableMethodError
from agents.bilevel.objective import Risk
from agents.bilevel.problem import BiddingProblem
from agents.bilevel.two_stage import TwoStageProblem
from agents.owners import Owner
from agents.policies.bid import PriceTaker
from agents.policies.markup import Markup
from agents.policies.remedies import Forward, forward_name
from agents.policies.strategic import Strategic
from agents.rivals.equilibrium import Iteration, equilibrium, facing
from agents.rivals.offer_patterns import offers_under, pattern_of
from market_clearing.auction import Clearing
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.offers import CARBON, GAS, Offer
from market_clearing.stochastic import expected_cost_offers
from sim.engine.accounts import Accounts
from sim.engine.clock import EVE, Appointment
from sim.engine.day_tables import day_tables
from sim.engine.side_accounts import SideAccounts
from sim.errors import InputError

if TYPE_CHECKING:
    from sim.model import MarketModel


class MarketDay:
    def __init__(self, model: MarketModel, day: int) -> None:
        self._model, self._day = model, day
        self._date = pd.Timestamp(model.days[day])
        self._times = model.calendar.times(day)
        self._real_time: Outlook | None = None
        self._records: dict[str, list[dict[str, Any]]] = {}
        self._cleared: Clearing | None = None
        self._balancing: BalancingMarket | None = None

    def appointments(self) -> Iterator[Appointment]:
        model, hours = self._model, self._model.system.period_hours
        yield Appointment(EVE, self._invest)
        if model.carbon.capped:
            hour = EVE + model.settings.markets.timetable.carbon
            yield Appointment(hour, partial(model.carbon.hold_auction, self._day))
        yield Appointment(min(model.gates), self._gather_offers)
        for gate, hour in enumerate(model.gates):
            yield Appointment(hour, partial(self._clear, gate))
        if model.balances:
            yield Appointment(0.0, self._open_balancing)
            for period in range(len(self._times)):
                yield Appointment(period * hours, self._balance)
        yield Appointment(len(self._times) * hours, self._settle)

    def _invest(self) -> None:
        gates = self._model.investment
        if gates.is_due(self._day):
            self._records |= gates.decide(self._day)
        for project in gates.projects:
            if project.online == self._day:
                self._model.connect(gates.store(project))

    @cached_property
    def _forecast(self) -> Outlook:
        """First needed when offers are made, so it has the carbon price of that moment."""
        model = self._model
        return replace(
            model.calendar.day_ahead(self._day), carbon_price=model.carbon.registry.price
        )

    @cached_property
    def believed(self) -> OrderBook:
        """Everyone's true offers, and what has been sold forward."""
        contracts = tuple(offer for forward in self._forwards for offer in forward.offers)
        book = self._truthful
        return replace(book, offers=book.offers + contracts) if contracts else book

    @cached_property
    def _price_makers(self) -> list[Owner]:
        return [each for each in self._model.owners if isinstance(each.policy, Strategic | Markup)]

    @cached_property
    def _forwards(self) -> list[Forward]:
        share = self._model.settings.markets.remedies.forward_share
        owners = self._price_makers if share else []
        return [Forward.of(owner.name, owner.units, self._truthful, share) for owner in owners]

    @cached_property
    def _truthful(self) -> OrderBook:
        model = self._model
        true = (offer for owner in model.owners for offer in owner.true_offers(self._forecast))
        book = model.operator.order_book(self._forecast, true)
        for market in model.further_markets:
            book = replace(book, offers=tuple(market.extend(book.offers, self._forecast)))
        if not model.settings.markets.day_ahead.stochastic:
            return book.expecting_gas_prices()
        scenarios = model.calendar.scenarios(self._day, self._forecast)
        later = self._scenario_offers(book, scenarios, lambda unit: True, pooled=False)
        offers = expected_cost_offers(book.offers, later, scenarios.probabilities, book.rules)
        return replace(book, offers=offers)

    @cached_property
    def _book(self) -> OrderBook:
        bids = (owner.bid for owner in self._model.owners if owner.bid)
        return self.believed.replacing(tuple(offer for bid in bids for offer in bid.offers))

    def _scenario_offers(
        self,
        book: OrderBook,
        scenarios: Scenarios,
        regulates: Callable[[Asset], bool],
        *,
        pooled: bool,
    ) -> tuple[Offer, ...]:
        model = self._model
        offers = [
            x for each in scenarios.outlooks for x in model.operator.real_time_offers(each.scenario)
        ]
        for owner in model.owners:
            for unit, theirs in owner.scenario_offers(book, scenarios, pooled=pooled).items():
                offers += theirs if regulates(unit) else []
        return tuple(offers)

    @cached_property
    def _scenarios(self) -> Scenarios | None:
        model = self._model
        planners = any(isinstance(owner.policy, Strategic) for owner in model.owners)
        if not (model.anticipates_balancing and planners):
            return None
        return model.calendar.scenarios(self._day, self._forecast)

    def _alone(self, owner: Owner) -> BiddingProblem:
        """Its problem for the day ahead, among truthful rivals."""
        return BiddingProblem(self.believed, frozenset([*owner.states, forward_name(owner.name)]))

    @cached_property
    def _yesterdays_offers(self) -> dict[str, tuple[Offer, ...]]:
        seen = (owner for owner in self._model.owners if owner.offer_pattern)
        return {owner.name: offers_under(self._alone(owner), owner.offer_pattern) for owner in seen}

    def problem_of(self, owner: Owner) -> BiddingProblem:
        problem, scenarios = self._alone(owner), self._scenarios
        if isinstance(owner.policy, Strategic | Markup):
            problem = facing(problem, self._yesterdays_offers, owner.name)
        if not (scenarios and isinstance(owner.policy, Strategic)):
            return problem
        strategy, market = self._model.settings.strategy, problem.market
        pooled = strategy.charge_limits == "expected" or market.rules.day_ahead_price_binds
        offers = self._scenario_offers(
            market,
            scenarios,
            lambda unit: unit.owner == owner.name or not isinstance(unit, Store),
            pooled=pooled,
        )
        return TwoStageProblem(
            market,
            problem.units,
            real_time=offers,
            probabilities=scenarios.probabilities,
            risk=Risk(strategy.risk_weight, strategy.risk_tail),
            today=self._forecast.today,
            pooled=pooled,
        )

    def _gather_offers(self) -> None:
        strategy, makers = self._model.settings.strategy, self._price_makers
        together = makers if strategy.beliefs == "equilibrium" and len(makers) > 1 else []
        bidders = (o for o in self._model.owners if not isinstance(o.policy, PriceTaker))
        problems = {owner: self.problem_of(owner) for owner in bidders if owner not in together}
        _ = self.believed  # made now, whatever a later auction does to the carbon price
        bidding = ", ".join(owner.name for owner in together)
        try:
            if together:
                self._find_equilibrium(together)
            for owner, problem in problems.items():
                bidding = owner.name
                owner.offer_day_ahead(problem)
        except UnsuitableMethodError as error:
            raise InputError(
                f"setting strategy.method: {strategy.method} cannot bid for {bidding}: {error}. "
                "Use strategy.method=auto."
            ) from None
        for owner, problem in problems.items() if strategy.beliefs == "yesterday" else ():
            if owner.bid:
                owner.offer_pattern = pattern_of(
                    BiddingProblem(problem.market, problem.units), owner.bid
                )

    def _find_equilibrium(self, owners: list[Owner]) -> None:
        strategy, started = self._model.settings.strategy, time.perf_counter()
        bids = equilibrium(
            {owner.name: self._alone(owner) for owner in owners},
            {owner.name: owner.policy for owner in owners},
            Iteration(
                strategy.equilibrium_rounds, strategy.equilibrium_tolerance, strategy.damping
            ),
        )
        for owner in owners:
            owner.bid, owner.seconds = (
                bids[owner.name],
                (time.perf_counter() - started) / len(owners),
            )

    def _clear(self, gate: int) -> None:
        # The same offers clear the same way, so a clearing that an owner has tried is not repeated.
        tried = (
            owner.bid.expected
            for owner in self._model.owners
            if owner.bid and owner in self._price_makers
        )
        same = next((each for each in tried if each.offers == self._book.offers), None)
        self._cleared = (
            same.clearing if same else self._model.operator.clear(self._book, gate, self._cleared)
        )

    @property
    def _day_ahead(self) -> Outcome:
        assert self._cleared is not None
        return Outcome(self._book.offers, self._cleared)

    def _open_balancing(self) -> None:
        model, day_ahead = self._model, self._day_ahead
        prices = day_ahead.clearing.price_of
        gas = {p.location: price for p, price in prices.items() if p.market == GAS}
        outlook = replace(model.calendar.real_time(self._day, self._forecast), gas_prices=gas)
        self._real_time = outlook
        offers = [
            offer
            for owner in model.owners
            for offer in owner.offer_balancing(outlook, day_ahead, self._scenarios)
        ]
        self._balancing = model.operator.open_balancing(offers, day_ahead, outlook.periods)

    def _balance(self) -> None:
        assert self._balancing is not None
        upcoming = self._balancing.upcoming()
        for owner in self._model.owners:
            upcoming = owner.revise_balancing(self._balancing, upcoming)
        self._balancing.clear_next(upcoming)

    def _settle(self) -> None:
        model = self._model
        balancing = self._balancing.outcome if self._balancing else None
        outlook = self._real_time or self._forecast
        accounts = self._accounts(outlook, self._day_ahead, balancing)
        self._records["decisions"] = list(self._decisions(accounts))
        self._records["returns"] = [
            vars(project)
            | {"day": self._date, "realised_revenue": accounts.earned_by(project.unit)}
            for project in model.investment.projects
            if project.online <= self._day
        ]
        model.columns = day_tables(model.behaviour, self._times, accounts, self._records)
        model.carbon.carry_over(accounts.banks[CARBON])
        for owner in model.owners:
            owner.carry_over(
                self._day_ahead, accounts.power.delivered, outlook, accounts.certificates
            )

    def _accounts(
        self, outlook: Outlook, day_ahead: Outcome, balancing: Outcome | None = None
    ) -> SideAccounts:
        model = self._model
        states = {name: state for owner in model.owners for name, state in owner.states.items()}
        power = Accounts(model.system, outlook, day_ahead, balancing)
        return SideAccounts(power, self._day, model.carbon, states, self._forwards)

    def _decisions(self, accounts: SideAccounts) -> Iterator[dict[str, Any]]:
        for owner in self._model.owners:
            if bid := owner.bid:
                anticipated = self._accounts(self._forecast, bid.expected).profit(owner.name)
                anticipated += bid.recourse.profit_today if bid.recourse else 0.0
                yield {
                    "day": self._date,
                    "owner": owner.name,
                    "method": bid.method,
                    "status": bid.status,
                    "anticipated_profit": anticipated,
                    "bound": float("nan") if bid.gap is None else anticipated + bid.gap,
                    "realised_profit": accounts.profit(owner.name),
                    "markup": float("nan") if bid.markup is None else bid.markup,
                    "regret": float("nan") if bid.regret is None else bid.regret,
                    "equilibrium": bid.equilibrium,
                    "seconds": owner.seconds,
                }
