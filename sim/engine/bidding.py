"""From the market that owners expect to the offers that they submit."""

from __future__ import annotations

import time
from functools import cached_property

from agents.bilevel.methods import UnsuitableMethodError
from agents.bilevel.objective import Risk
from agents.bilevel.problem import BiddingProblem
from agents.bilevel.two_stage import TwoStageProblem
from agents.owners import Owner
from agents.policies.bid import PriceTaker
from agents.policies.remedies import forward_name
from agents.rivals.equilibrium import Iteration, equilibrium, facing
from agents.rivals.offer_patterns import offers_under, pattern_of
from market_clearing.book import OrderBook
from market_clearing.offers import Offer
from sim.engine.day import Day
from sim.engine.world import World
from sim.errors import InputError


class Bidding:
    """`believed` holds everyone's true offers."""

    def __init__(self, world: World, day: Day, believed: OrderBook) -> None:
        self._world, self._day, self.believed = world, day, believed
        self._strategy = world.settings.strategy

    def submitted(self) -> OrderBook:
        """Have every owner bid. Returns the book that the operator gets."""
        world, strategy, makers = self._world, self._strategy, self._world.price_makers
        makers = [owner for owner in makers if self._alone(owner).has_choice]
        together = makers if strategy.beliefs == "equilibrium" and len(makers) > 1 else []
        bidders = (owner for owner in world.owners if not isinstance(owner.policy, PriceTaker))
        problems = {owner: self.problem_of(owner) for owner in bidders if owner not in together}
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
            if owner.bid and problem.has_choice:
                alone = BiddingProblem(problem.market, problem.units)
                owner.offer_pattern = pattern_of(alone, owner.bid)
        bids = (owner.bid for owner in world.owners if owner.bid)
        return self.believed.replacing(tuple(offer for bid in bids for offer in bid.offers))

    def problem_of(self, owner: Owner) -> BiddingProblem:
        problem, scenarios, strategy = self._alone(owner), self._day.scenarios, self._strategy
        if owner in self._world.price_makers:
            problem = facing(problem, self._yesterdays_offers, owner.name)
        if not (scenarios and owner in self._world.planners):
            return problem
        market = problem.market
        pooled = strategy.charge_limits == "expected" or market.rules.day_ahead_price_binds
        return TwoStageProblem(
            market,
            problem.units,
            real_time=self._world.scenario_offers(
                market, scenarios, pooled=pooled, only_stores_of=owner.name
            ),
            probabilities=scenarios.probabilities,
            risk=Risk(strategy.risk_weight, strategy.risk_tail),
            today=self._day.forecast.today,
            pooled=pooled,
        )

    def _alone(self, owner: Owner) -> BiddingProblem:
        """Its problem for the day ahead, among truthful rivals."""
        return BiddingProblem(self.believed, frozenset([*owner.states, forward_name(owner.name)]))

    @cached_property
    def _yesterdays_offers(self) -> dict[str, tuple[Offer, ...]]:
        seen = (owner for owner in self._world.owners if owner.offer_pattern)
        return {owner.name: offers_under(self._alone(owner), owner.offer_pattern) for owner in seen}

    def _find_equilibrium(self, owners: list[Owner]) -> None:
        strategy, started = self._strategy, time.perf_counter()
        bids = equilibrium(
            {owner.name: self._alone(owner) for owner in owners},
            {owner.name: owner.policy for owner in owners},
            Iteration(
                strategy.equilibrium_rounds, strategy.equilibrium_tolerance, strategy.damping
            ),
        )
        seconds = (time.perf_counter() - started) / len(owners)
        for owner in owners:
            owner.bid, owner.seconds = bids[owner.name], seconds
