"""How far the price-makers' offers are from an equilibrium, on the days that a fixed rule picks."""

from __future__ import annotations

from typing import Any

from agents.bilevel.problem import BiddingProblem
from agents.owners import Owner
from agents.policies.bid import BUDGET, TIME_LIMIT
from agents.rivals.equilibrium import facing
from agents.rivals.residual_demand import curves_in_best_period
from market_clearing.book import OrderBook, Outcome
from sim.engine.bidding import Bidding
from sim.engine.day import Day
from sim.engine.world import World
from sim.stored.columns import instants


def check_regret(
    world: World, day: Day, bidding: Bidding, submitted: OrderBook, outcome: Outcome
) -> dict[str, dict[str, float]]:
    """Each price-maker's further columns of `decisions`. Its curves go into the day's records."""
    strategy = world.settings.strategy
    if not strategy.regret_interval_days or day.number % strategy.regret_interval_days:
        return {}
    makers = [owner for owner in world.price_makers if bidding.alone(owner).has_choice]
    offers = {owner.name: owner.bid.offers for owner in bidding.bidders if owner.bid}
    checked = {}
    for owner in makers:
        problem = facing(bidding.alone(owner), offers, owner.name)
        period, points = curves_in_best_period(
            problem, owner.name, submitted, outcome, day.forecast.today
        )
        labels: dict[str, Any] = {"time": instants(day.times)[period], "owner": owner.name}
        day.records.setdefault("offer_curves", []).extend(labels | x._asdict() for x in points)
        if len(makers) > 1 or bidding.beliefs == "offer_curves":
            profit = problem.paid(outcome)
            with bidding.naming([owner]):
                regret, status = _regret(owner, problem, profit)
            checked[owner.name] = {
                "regret": regret,
                "regret_cut_short": float(status in (TIME_LIMIT, BUDGET)),
                "horizon_profit": profit,
                "horizon_gain": profit - bidding.alone(owner).truthful.profit,
                "own_gain": profit - problem.truthful.profit,
            }
    return checked


def _regret(owner: Owner, problem: BiddingProblem, profit: float) -> tuple[float, str]:
    """Also returns how the search for the best response ended."""
    if owner.bid and owner.bid.regret is not None:
        return owner.bid.regret, owner.bid.status
    response = owner.policy.bid(problem)
    assert response
    return max(problem.paid(response.expected) - profit, 0.0), response.status
