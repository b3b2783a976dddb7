"""What a policy returns, and the simplest policy: the price-taker."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from agents.bilevel.problem import BiddingProblem
from agents.bilevel.recourse import Recourse
from agents.policies.supply_function import SupplyFunction
from market_clearing.book import Outcome
from market_clearing.offers import Offer

EXACT, HEURISTIC, TIME_LIMIT, BUDGET = "exact", "heuristic", "time_limit", "budget"


@dataclass(frozen=True, eq=False)
class Bid:
    offers: tuple[Offer, ...]
    expected: Outcome
    method: str
    status: str = HEURISTIC
    gap: float | None = None  # the most that any offers could earn beyond these, where known
    recourse: Recourse | None = None  # what the owner means to do in real time
    markup: float | None = None
    regret: float | None = None  # what it could gain by changing its offers alone
    equilibrium: str = ""  # how the search for one ended
    function: SupplyFunction | None = None  # its offer curve, which carries on into real time
    redispatch: Outcome | None = None  # what it expects that to make of the schedule


class Policy(Protocol):
    def bid(self, problem: BiddingProblem) -> Bid | None:
        """None gives the operator the owner's true costs and limits."""


class PriceTaker:
    def bid(self, problem: BiddingProblem) -> None:
        return None
