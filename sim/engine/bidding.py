"""From the market that owners expect to the offers that they submit."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from agents.assets.base import OUTPUT
from agents.bilevel.methods import UnsuitableMethodError
from agents.bilevel.objective import Risk
from agents.bilevel.problem import BiddingProblem
from agents.bilevel.two_stage import TwoStageProblem
from agents.owners import Owner
from agents.policies.bid import Bid
from agents.policies.gaming import RedispatchProblem
from agents.policies.hedge import hedge_name
from agents.rivals.equilibrium import CONVERGED, NOT_CONVERGED, Iteration, equilibrium, facing
from agents.rivals.offer_curves import offer_curves
from agents.rivals.offer_patterns import offers_under, pattern_of
from market_clearing.book import OrderBook
from market_clearing.offers import DAY_AHEAD, Offer
from market_clearing.rules import TICK
from sim.engine.day import Day
from sim.engine.local_power import mitigation_of, mitigation_rows
from sim.engine.setup import beliefs_of
from sim.engine.world import World
from sim.errors import InputError


class Bidding:
    """`believed` holds everyone's true offers.

    `again`: it is the day's second auction, in which only price-makers bid, with no past to go by.
    """

    def __init__(self, world: World, day: Day, believed: OrderBook, *, again: bool = False) -> None:
        self._world, self._day, self.believed, self._again = world, day, believed, again
        self._strategy = world.settings.strategy
        self.bidders = world.price_makers if again else world.bidders
        beliefs = beliefs_of(world.settings)
        self.beliefs = "truthful" if again and beliefs == "yesterday" else beliefs
        self._mitigation = mitigation_of(world, day, believed, day.day_ahead if again else None)
        self._alone: dict[Owner, BiddingProblem] = {}

    def submitted(self) -> OrderBook:
        """Have every owner bid. Returns the book that the operator gets."""
        beliefs = self.beliefs
        together, agree = [], self._find_equilibrium
        if beliefs == "offer_curves":
            together, agree = self.movers, self._find_offer_curves
        elif beliefs == "equilibrium" and len(self.movers) > 1:
            together = self.movers
        problems = {x: self.problem_of(x) for x in self.bidders if x not in together}
        if together:
            with self.naming(together):
                agree(together)
        for owner, problem in problems.items():
            with self.naming([owner]):
                owner.offer_day_ahead(problem)
        for owner, problem in problems.items() if beliefs == "yesterday" else ():
            if owner.bid and problem.has_choice:
                alone = BiddingProblem(problem.market, problem.units)
                owner.offer_pattern = pattern_of(alone, owner.bid)
        bids = (owner.bid for owner in self.bidders if owner.bid)
        book = self.believed.replacing(tuple(offer for bid in bids for offer in bid.offers))
        if self._mitigation:
            book, held = self._mitigation.screened(book)
            self._day.records["mitigation"] = mitigation_rows(self._day, held)
        return book

    @cached_property
    def movers(self) -> list[Owner]:
        """The price-makers that have something to choose, and under `offer_curves` in energy."""
        movers = [owner for owner in self._world.price_makers if self.alone(owner).has_choice]
        if self.beliefs != "offer_curves":
            return movers
        return [x for x in movers if self.alone(x).own.structure.trading_in([DAY_AHEAD]).any()]

    @contextmanager
    def naming(self, owners: Sequence[Owner]) -> Iterator[None]:
        """Says who it was that the chosen method could not bid for."""
        try:
            yield
        except UnsuitableMethodError as error:
            raise InputError(
                f"setting strategy.method: {self._strategy.method} cannot bid for "
                f"{', '.join(owner.name for owner in owners)}: {error}. Use strategy.method=auto."
            ) from None

    def problem_of(self, owner: Owner) -> BiddingProblem:
        problem, scenarios, strategy = self.alone(owner), self._day.scenarios, self._strategy
        if self._again:
            return problem
        if owner in self._world.price_makers:
            problem = facing(problem, self._yesterdays_offers, owner.name)
        if stage := self._day.second_stage:
            return RedispatchProblem(problem.market, problem.units, owner=owner.name, stage=stage)
        if not (scenarios and owner in self._world.planners):
            return problem
        market = problem.market
        pooled = strategy.charge_limits == "expected" or market.rules.day_ahead_price_binds
        return TwoStageProblem(
            market,
            problem.units,
            screen=problem.screen,
            real_time=self._world.scenario_offers(
                market, scenarios, pooled=pooled, only_stores_of=owner.name
            ),
            probabilities=scenarios.probabilities,
            risk=Risk(strategy.risk_weight, strategy.risk_tail),
            today=self._day.forecast.today,
            pooled=pooled,
        )

    def alone(self, owner: Owner) -> BiddingProblem:
        """Its problem for the day ahead, among truthful rivals."""
        if owner not in self._alone:
            units = frozenset([*owner.states, hedge_name(owner.name)])
            self._alone[owner] = BiddingProblem(self.believed, units, screen=self._mitigation)
        return self._alone[owner]

    @cached_property
    def _yesterdays_offers(self) -> dict[str, tuple[Offer, ...]]:
        seen = (owner for owner in self._world.owners if owner.offer_pattern)
        return {owner.name: offers_under(self.alone(owner), owner.offer_pattern) for owner in seen}

    def _find_equilibrium(self, owners: list[Owner]) -> None:
        strategy, started = self._strategy, time.perf_counter()
        bids = equilibrium(
            {owner.name: replace(self.alone(owner), screen=None) for owner in owners},
            {owner.name: owner.policy for owner in owners},
            Iteration(
                strategy.equilibrium_rounds, strategy.equilibrium_tolerance, strategy.damping
            ),
        )
        seconds = (time.perf_counter() - started) / len(owners)
        for owner in owners:
            owner.bid, owner.seconds = bids[owner.name], seconds

    def _find_offer_curves(self, owners: list[Owner]) -> None:
        world, strategy, started = self._world, self._strategy, time.perf_counter()
        truthful, problems = self.believed.outcome, {x.name: self.alone(x) for x in owners}
        load = sum(np.maximum(-truthful.read(x.name, OUTPUT), 0.0) for x in world.system.units)
        curves = offer_curves(
            problems,
            np.maximum(strategy.demand_uncertainty * load, TICK),
            {owner.name: {} if self._again else owner.slopes for owner in owners},
            rounds=strategy.equilibrium_rounds,
            offer_cap=world.settings.markets.remedies.offer_cap,
        )
        markups = {k: each.offer(problems[k].offers) for k, each in curves.functions.items()}
        expected = self.believed.replacing(tuple(markups.values())).outcome
        verdict, outlook = CONVERGED if curves.settled else NOT_CONVERGED, self._day.forecast
        for owner in owners:
            name = owner.name
            offers, function = (*problems[name].offers, markups[name]), curves.functions[name]
            owner.bid = Bid(
                offers, expected, "offer_curves", equilibrium=verdict, function=function
            )
            owner.seconds = (time.perf_counter() - started) / len(owners)
            tomorrow = outlook.today if outlook.lookahead >= outlook.today else 0
            if not self._again:
                owner.slopes = {key: x[tomorrow:] for key, x in curves.slopes(name).items()}
