"""Clearing an auction: awards first, then prices, then ties."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from market_clearing.arrays import Floats
from market_clearing.auction import Auction, Clearing
from market_clearing.binaries import solve_mixed
from market_clearing.pricing import marginal_duals
from market_clearing.rules import Rules
from market_clearing.sharing import share_ties
from market_clearing.solver import Limits, Solver

_FRICTION = 2e-6
"""Price of a unit of reluctance: visible to the solver, far below any real difference in price."""


def tie_broken_prices(auction: Auction) -> Floats:
    return auction.price + _FRICTION * auction.structure.reluctance


def clear(auction: Auction, rules: Rules, solver: Solver | None = None) -> Clearing:
    solver = solver or Solver()
    structure, shape = auction.structure, auction.price.shape
    found = solve_mixed(
        replace(auction.programme, cost=tie_broken_prices(auction).ravel()),
        np.tile(structure.binary, auction.periods),
        solver,
        Limits(gap=rules.mip_gap),
    )
    settled = auction.fixing(found.branched.reshape(shape), found.values.reshape(shape))
    products = len(structure.products)
    priced = np.isfinite(auction.row_lower)
    priced[:, products:] = False
    duals = marginal_duals(
        settled.programme, found.values, priced.ravel(), rules.price_floor, solver
    )
    values = share_ties(settled, found.values, duals).reshape(shape)
    # Rounding drops the solver's noise; adding zero turns -0.0 into 0.0.
    prices = duals.reshape(auction.periods, -1)[:, :products].round(9) + 0.0
    return Clearing(structure, values, prices, convex=not found.branched.any())
