"""The auction of emission allowances."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from market_clearing.algebra import Variable, total
from market_clearing.arrays import Floats
from market_clearing.auction import Auction
from market_clearing.clearing import clear
from market_clearing.grid import GRID, LAST_RESORT
from market_clearing.offers import CARBON, Offer, Product
from market_clearing.rules import Rules

_ALLOWANCES = Product(CARBON)


class Demand(NamedTuple):
    """Tonnes wanted at or below each price, the highest price first. A negative amount sells."""

    prices: Floats
    tonnes: Floats
    sellable: float  # what it would sell above the highest price


def auction_allowances(
    demands: Mapping[str, Demand], supply: float, floor: float, penalty: float
) -> tuple[float, dict[str, float]]:
    """The price, and what each owner bought. The operator keeps what the floor leaves unsold."""
    offers = []
    for owner, (prices, tonnes, sellable) in demands.items():
        sizes = np.diff(np.maximum(tonnes, -sellable), prepend=-sellable).clip(min=0.0)
        # As with load, it takes all that it wants and offers to go without each step.
        steps = (
            Variable(f"forgone_{step}", size, price, pool="demand").amount
            for step, (price, size) in enumerate(zip(prices, sizes, strict=True))
        )
        offers.append(Offer(owner, {_ALLOWANCES: total(steps) + sellable - sizes.sum()}))
    kept = Variable("unsold", price=-floor, reluctance=LAST_RESORT)
    lacking = Variable("lacking", price=penalty, reluctance=LAST_RESORT)
    operator = Offer(GRID, {_ALLOWANCES: supply - kept.amount + lacking.amount})
    result = clear(Auction.of([*offers, operator], 1), Rules(price_floor=0.0))
    bought = {offer.unit: -float(result.read(offer.sales[_ALLOWANCES])[0]) for offer in offers}
    return float(result.price_of[_ALLOWANCES][0]), bought
