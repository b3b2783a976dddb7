"""What an owner has sold forward, in the form in which it anticipates that."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from market_clearing.algebra import ZERO, Expression, Variable
from market_clearing.arrays import Floats
from market_clearing.grid import GRID
from market_clearing.offers import Offer, Product


class Leg(NamedTuple):
    """A contract for differences at one bus, by period."""

    product: Product
    mw: Floats
    strike: Floats


def hedge_name(owner: str) -> str:
    return f"{owner} forward"


def hedge_offers(owner: str, legs: Iterable[Leg]) -> tuple[Offer, ...]:
    """The owner buys back what it has sold, at the auction's price. A second offer cancels it."""
    sold: dict[Product, Expression] = {}
    revenue: Floats | float = 0.0
    for product, mw, strike in legs:
        sold[product], revenue = sold.get(product, ZERO) + mw, revenue + mw * strike
    if not sold:
        return ()
    offers, first = [], min(sold)
    for name, sign in ((hedge_name(owner), -1.0), (f"{GRID} {hedge_name(owner)}", 1.0)):
        sales = {product: sign * mw for product, mw in sold.items()}
        # A column that is always taken, so that the owner's profit counts the strike.
        sales[first] += 0.0 * Variable("strike", 1.0, sign * revenue, lower=1.0).amount
        offers.append(Offer(name, sales))
    return tuple(offers)
