"""What a regulator may impose on price-makers, in the forms in which they anticipate it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from agents.assets import Asset
from agents.assets.supply import Supply
from agents.bilevel.problem import BiddingProblem
from market_clearing.algebra import ZERO, Variable
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from market_clearing.grid import GRID
from market_clearing.offers import DAY_AHEAD, Offer, Product


def forward_name(owner: str) -> str:
    return f"{owner} forward"


@dataclass(frozen=True, eq=False)
class Forward:
    """A contract for differences, on a share of what the owner sells if all offer at cost."""

    owner: str
    mw: dict[Product, Floats]
    strikes: dict[Product, Floats]  # the prices that there would then be

    @classmethod
    def of(cls, owner: str, units: Sequence[Asset], truthful: OrderBook, share: float) -> Forward:
        clearing = truthful.clearing
        mw: dict[Product, Floats] = defaultdict(lambda: np.zeros(truthful.periods))
        for unit in units:
            if isinstance(unit, Supply):
                sold = truthful.offer_of[unit.name].sales[unit.product]
                mw[unit.product] += share * clearing.read(sold)
        return cls(owner, dict(mw), {product: clearing.price_of[product] for product in mw})

    @property
    def offers(self) -> tuple[Offer, Offer]:
        """The two sides cancel in the auction, but the owner buys that much back at its price."""
        name = forward_name(self.owner)
        return (
            Offer(name, {product: ZERO - mw for product, mw in self.mw.items()}),
            Offer(f"{GRID} {name}", {product: ZERO + mw for product, mw in self.mw.items()}),
        )


def under_offer_cap(problem: BiddingProblem, cap: float) -> BiddingProblem:
    """What the owner does not sell stays on offer at the cap, so it acts like a rival's offer."""
    structure = problem.own.structure
    supplies = np.array([variable.pool == "supply" for variable in structure.column_of])
    sales = {
        product: Variable("rest", price=cap).amount
        for product, sells in zip(structure.products, structure.sales @ supplies > 0, strict=True)
        if sells and product.market == DAY_AHEAD
    }
    rests = (Offer(f"{GRID} rest at {p.location}", {p: sold}) for p, sold in sales.items())
    return replace(problem, market=replace(problem.market, offers=(*problem.market.offers, *rests)))
