"""The Mesa model: one behaviour's agents, taken through a market day at each step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import mesa
import pandas as pd

from agents.assets import Asset, Store
from agents.assets.base import Scenarios
from agents.bilevel.methods import UnsuitableMethodError
from agents.bilevel.problem import BiddingProblem
from agents.bilevel.stakes import Risk
from agents.bilevel.two_stage import TwoStageProblem
from agents.owners import Owner, owner_class
from agents.policies import Policy, PriceTaker, SelfSchedule
from agents.strategic import Strategic
from agents.system_operator import SystemOperator
from market_clearing.auction import Clearing
from market_clearing.balancing import BalancingMarket
from market_clearing.book import OrderBook, Outcome
from market_clearing.rules import Gate, Rules
from sim.clock import Appointment, gates_by_hour, run_day
from sim.day_tables import day_tables
from sim.errors import InputError
from sim.outlooks import Calendar, reserve_requirement
from sim.settings import Settings
from sim.settlement import Accounts
from sim.system import System
from sim.tables import STRATEGIC, Tables


class MarketModel(mesa.Model):  # type: ignore[misc]
    """`step` simulates the next of `days`, and leaves its results in `tables`."""

    def __init__(self, system: System, settings: Settings, behaviour: str) -> None:
        super().__init__(rng=settings.seed)
        self.system, self.settings, self.behaviour = system, settings, behaviour
        buys_reserve = bool(reserve_requirement(system, settings).any())
        self.gates = gates_by_hour(settings.markets.timetable, reserve=buys_reserve)
        rules = _rules(settings, tuple(self.gates.values()))
        self.calendar = Calendar(system, settings, rules)
        self.days = self.calendar.days
        self.days_done = 0
        self.tables: Tables = {}
        self.balances = settings.markets.balancing.enabled and (
            system.actual is not None or bool(system.scenarios)
        )
        self.anticipates_balancing = _anticipates_balancing(system, settings) and self.balances

        self.operator = SystemOperator(self, system.network, rules)
        portfolios: dict[str, list[Asset]] = defaultdict(list)
        for unit in system.units:
            portfolios[unit.owner].append(unit)
        self.owners: list[Owner] = [
            owner_class(units)(self, name, units, self._policy(name))
            for name, units in sorted(portfolios.items())
        ]

    def _policy(self, owner: str) -> Policy:
        settings = self.settings
        if self.behaviour == STRATEGIC and owner in settings.strategic:
            return Strategic(
                method=settings.strategy.method,
                economic=settings.strategy.withholding == "economic",
                time_limit_s=settings.solver.time_limit_s,
                kkt_step_mw=settings.strategy.kkt_step_mw,
            )
        if self.behaviour == STRATEGIC and owner in settings.self_schedule:
            return SelfSchedule()
        return PriceTaker()

    def step(self) -> None:
        run_day(MarketDay(self, self.days_done).appointments())
        self.days_done += 1


def _anticipates_balancing(system: System, settings: Settings) -> bool:
    strategy = settings.strategy
    if strategy.scenarios and not (system.scenarios or any(dict(settings.weather.error).values())):
        raise InputError(
            "setting strategy.scenarios: there is nothing to draw them from. Add scenarios.csv, or "
            "set a forecast error such as weather.error.wind=0.1."
        )
    if strategy.in_balancing is None:
        return bool(system.scenarios or strategy.scenarios)
    return strategy.in_balancing


def _rules(settings: Settings, gates: tuple[Gate, ...]) -> Rules:
    markets = settings.markets
    return Rules(
        price_cap=markets.price_cap,
        price_floor=markets.price_floor,
        gates=gates,
        backing_hours=markets.reserve.backing_hours,
        only_reserve_regulates=markets.balancing.activation != "headroom",
        stores_regulate_freely=markets.balancing.activation == "reserve_and_storage",
        day_ahead_price_binds=markets.balancing.offers == "day_ahead",
        mip_gap=settings.solver.mip_gap,
    )


class MarketDay:
    """What happens at each appointment of one day's timetable."""

    def __init__(self, model: MarketModel, day: int) -> None:
        self._model, self._day = model, day
        self._times = model.calendar.times(day)
        self._forecast = self._delivered = model.calendar.day_ahead(day)
        true = (offer for owner in model.owners for offer in owner.true_offers(self._forecast))
        self.believed: OrderBook = model.operator.order_book(self._forecast, true)
        self._book = self.believed
        self._cleared: Clearing | None = None
        self._balancing: BalancingMarket | None = None

    def appointments(self) -> Iterator[Appointment]:
        model, hours = self._model, self._forecast.hours
        yield Appointment(min(model.gates), self._gather_offers)
        for gate, hour in enumerate(model.gates):
            yield Appointment(hour, partial(self._clear, gate))
        if model.balances:
            yield Appointment(0.0, self._open_balancing)
            for period in range(len(self._times)):
                yield Appointment(period * hours, self._balance)
        yield Appointment(len(self._times) * hours, self._settle)

    @cached_property
    def _scenarios(self) -> Scenarios | None:
        model = self._model
        planners = any(isinstance(owner.policy, Strategic) for owner in model.owners)
        if not (model.anticipates_balancing and planners):
            return None
        return model.calendar.scenarios(self._day, self._forecast)

    def problem_of(self, owner: Owner) -> BiddingProblem:
        model, scenarios, units = self._model, self._scenarios, frozenset(owner.states)
        if not (scenarios and isinstance(owner.policy, Strategic)):
            return BiddingProblem(self.believed, units)
        strategy = model.settings.strategy
        pooled = strategy.charge_limits == "expected" or self.believed.rules.day_ahead_price_binds
        offers = [model.operator.scenario_offer(each.scenario) for each in scenarios.outlooks]
        for each in model.owners:
            for unit, theirs in each.scenario_offers(
                self.believed, scenarios, pooled=pooled
            ).items():
                offers += theirs if each is owner or not isinstance(unit, Store) else []
        return TwoStageProblem(
            self.believed,
            units,
            real_time=tuple(offers),
            probabilities=scenarios.probabilities,
            risk=Risk(strategy.risk_weight, strategy.risk_tail),
            today=self._forecast.today,
            pooled=pooled,
        )

    def _gather_offers(self) -> None:
        for owner in self._model.owners:
            try:
                self._book = self._book.replacing(owner.offer_day_ahead(self.problem_of(owner)))
            except UnsuitableMethodError as error:
                raise InputError(
                    f"setting strategy.method: {self._model.settings.strategy.method} cannot bid "
                    f"for {owner.name}: {error}. Use strategy.method=auto."
                ) from None

    def _clear(self, gate: int) -> None:
        self._cleared = self._model.operator.clear(self._book, gate, self._cleared)

    @property
    def _day_ahead(self) -> Outcome:
        assert self._cleared is not None
        return Outcome(self._book.offers, self._cleared)

    def _open_balancing(self) -> None:
        model, day_ahead = self._model, self._day_ahead
        self._delivered = outlook = model.calendar.real_time(self._day, self._forecast)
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
        accounts = Accounts(model.system, self._delivered, self._day_ahead, balancing)
        for owner in model.owners:
            owner.carry_over(accounts.delivered, accounts.periods - 1)
        model.tables = day_tables(
            model.behaviour, self._times, accounts, list(self._decisions(accounts))
        )

    def _decisions(self, accounts: Accounts) -> Iterator[dict[str, Any]]:
        for owner in self._model.owners:
            if bid := owner.bid:
                expected = Accounts(accounts.system, self._forecast, bid.expected)
                anticipated = expected.profit(owner.name)
                anticipated += bid.recourse.profit_today if bid.recourse else 0.0
                yield {
                    "day": pd.Timestamp(self._model.days[self._day]),
                    "owner": owner.name,
                    "method": bid.method,
                    "status": bid.status,
                    "anticipated_profit": anticipated,
                    "bound": float("nan") if bid.gap is None else anticipated + bid.gap,
                    "realised_profit": accounts.profit(owner.name),
                    "seconds": owner.seconds,
                }
