"""Choosing one piece of constant prices in each period: a small MILP with no big-M."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from agents.bilevel.leader import Leader, linear
from agents.bilevel.problem import Plan
from market_clearing.arrays import Floats
from market_clearing.solver import Limits


@dataclass(frozen=True, eq=False)
class Piece:
    """Prices that hold at each of some positions, and so anywhere between them."""

    prices: Floats
    corners: Floats
    # Regulating less in a scenario can only improve its prices, so they may be counted on there.
    may_cut_back: bool = False
    modes: Floats | None = None  # of the owner's day-ahead binaries, where the piece fixes them
    premium: float = 0.0  # earned on top of the prices, by `Choice` alone


Menu = Sequence[Piece]


def present(leader: Leader, menus: Sequence[Menu]) -> None:
    """Tie the leader's position in each period to a blend of the corners of one piece."""
    leader.model.del_component("market")
    market = leader.model.market = pyo.Block()
    pieces = {(t, p): piece for t, menu in enumerate(menus) for p, piece in enumerate(menu)}
    market.picks = pyo.Var(list(pieces), domain=pyo.Binary)
    market.weight = pyo.Var(
        [(*at, corner) for at, piece in pieces.items() for corner in range(len(piece.corners))],
        domain=pyo.NonNegativeReals,
    )
    market.one_piece = pyo.ConstraintList()
    market.within_piece = pyo.ConstraintList()
    market.sells_position = pyo.ConstraintList()

    revenue = []
    for period, menu in enumerate(menus):
        market.one_piece.add(sum(market.picks[period, p] for p in range(len(menu))) == 1)
        weights = []
        for p, piece in enumerate(menu):
            blend = [market.weight[period, p, corner] for corner in range(len(piece.corners))]
            market.within_piece.add(sum(blend) == market.picks[period, p])
            weights += blend
        corners = np.vstack([piece.corners for piece in menu])
        for position, reached in zip(leader.positions[period], corners.T, strict=True):
            market.sells_position.add(position == linear(reached, weights))
        revenue.append(linear(np.concatenate([p.corners @ p.prices for p in menu]), weights))
    leader.earns(sum(revenue))


def choose(leader: Leader, menus: Sequence[Menu], limits: Limits) -> tuple[Plan, list[int]]:
    """The best plan on these menus, and the piece that it picks in each period."""
    present(leader, menus)
    bound, timed_out = leader.solve(limits)
    picks = leader.model.market.picks
    picked = [
        int(np.argmax([picks[period, p].value for p in range(len(menu))]))
        for period, menu in enumerate(menus)
    ]
    prices = np.array([menu[p].prices for menu, p in zip(menus, picked, strict=True)])
    return replace(leader.plan(prices), bound=bound, timed_out=timed_out), picked
