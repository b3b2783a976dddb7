"""The nodal prices at which an owner does best across a zonal market and redispatch.

Where rivals move freely, nodal prices depend only on what the owner finally produces, and zonal
ones only on what it sells. So each piece of nodal prices earns a premium: the best sale in the
zonal market, bought back at those prices. That is exact unless anything ties periods together.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from agents.bilevel.exact.best_pieces import best_pieces
from agents.bilevel.exact.price_menus import price_menus
from agents.bilevel.menu import Menu
from agents.bilevel.methods import MOST_DIMENSIONS, probes_allowed
from agents.bilevel.problem import BiddingProblem, Plan
from market_clearing.arrays import Floats, Indices
from market_clearing.offers import DAY_AHEAD
from market_clearing.solver import Limits


def best_nodal_prices(
    zonal: BiddingProblem, nodal: BiddingProblem, limits: Limits
) -> Floats | None:
    """Of the products of `nodal`. None if the owner trades more than energy, or at many buses."""
    sold, delivered = zonal.own.structure.products, nodal.own.structure.products
    if any(x.market != DAY_AHEAD for x in sold) or nodal.dimensions > MOST_DIMENSIONS:
        return None
    zone_of = np.array([sold.index(zonal.market.rules.traded_as(x)) for x in delivered])
    (least, most), lowest = nodal.position_range, zonal.position_range[0]
    zonal_menus, menus = (price_menus(x, limits, probes_allowed(x)) for x in (zonal, nodal))
    for t, ahead in enumerate(zonal_menus):
        menus[t] = [
            replace(x, premium=_best_spread(ahead, lowest[t], zone_of, x.prices, least[t], most[t]))
            for x in menus[t]
        ]
    plan: Plan = best_pieces(nodal, menus, limits)
    return plan.prices


def _best_spread(
    ahead: Menu, lowest: Floats, zone_of: Indices, nodal: Floats, least: Floats, most: Floats
) -> float:
    """The most that zonal positions above `lowest` earn, if the cheapest buses make them up."""
    curves = []
    for zone in range(len(lowest)):
        order = [bus for bus in np.argsort(nodal) if zone_of[bus] == zone]
        room = np.append(0.0, (most - least)[order])
        curves.append((lowest[zone] + room.cumsum(), (room * np.append(0, nodal[order])).cumsum()))
    best = -np.inf
    for piece in ahead:
        points = piece.corners
        if len(curves) == 1:  # the best sale may also lie where the next bus would be needed
            points = np.vstack([points, curves[0][0].clip(points.min(), points.max())[:, None]])
        cost = sum(np.interp(points[:, zone], *curve) for zone, curve in enumerate(curves))
        best = max(best, float((points @ piece.prices - cost).max()))
    return best - float(nodal @ least)
