"""Side payments for what prices alone leave a unit short of. Markets know only offered costs."""

from __future__ import annotations

import numpy as np

from market_clearing.auction import Auction
from market_clearing.binaries import solve_mixed
from market_clearing.book import Outcome
from market_clearing.rules import Rules
from market_clearing.solver import Limits, Solver


def uplift_per_hour(outcome: Outcome, unit: str, periods: int, rules: Rules) -> float:
    """Summed over the first `periods`: up to no loss, or to its best profit at the prices."""
    if rules.uplift == "none" or not rules.commitment:
        return 0.0
    clearing = outcome.clearing
    alone = Auction.of([outcome.offer_of[unit]], len(clearing.values)).window(0, periods)
    structure = alone.structure
    prices = np.column_stack(
        [clearing.price_of[product][:periods] for product in structure.products]
    )
    cost = alone.price - prices @ structure.sales
    columns = [clearing.structure.column_of[variable] for variable in structure.column_of]
    loss = float((cost * clearing.values[:periods, columns]).sum())
    if rules.uplift == "make_whole":
        return max(loss, 0.0)
    free = alone.ignoring(structure.balances).programme
    binary = np.tile(structure.binary, periods)
    best = solve_mixed(free.with_cost(cost.ravel()), binary, Solver(), Limits(gap=0.0))
    return max(loss - float(cost.ravel() @ best.values), 0.0)
