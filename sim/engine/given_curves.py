"""Given offer curves, from the system's tables to what an outlook holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from agents.assets.block_orders import GivenBlock
from agents.assets.given_steps import Curve, Sides
from market_clearing.algebra import BlockOrder
from market_clearing.arrays import Floats
from sim.system import System

Sample = Callable[[Floats], Floats]


class GivenCurves:
    def __init__(self, system: System) -> None:
        self._blocks = system.blocks
        self._days = pd.factorize(pd.DatetimeIndex(system.forecast.index).date)[0].astype(float)
        simple, in_blocks = (
            (system.curve_mw, system.curve_prices),
            (
                system.block_mw,
                system.block_prices,
            ),
        )
        self._curves = {unit.name: _sides(*simple, unit.name) for unit in system.curves}
        self._parts = [
            [_sides(*in_blocks, (block.unit, block.name, part)) for part in ("firm", "free")]
            for block in system.blocks
        ]

    def sampled(self, sample: Sample) -> dict[str, Sides]:
        return {name: _sampled(sides, sample) for name, sides in self._curves.items()}

    def blocks(self, sample: Sample) -> dict[str, tuple[GivenBlock, ...]]:
        found: dict[str, tuple[GivenBlock, ...]] = {}
        if not self._blocks:
            return found
        days = sample(self._days).round().astype(np.intp)
        for block, (firm, free) in zip(self._blocks, self._parts, strict=True):
            terms = BlockOrder(block.name, days, block.min_ratio, block.exclusive_group)
            given = GivenBlock(
                terms, _sampled(firm, sample), _sampled(free, sample), block.min_income
            )
            if given.has_rows.any():
                found[block.unit] = (*found.get(block.unit, ()), given)
        return found


def _sampled(sides: Sides, sample: Sample) -> Sides:
    """Where periods become one, each step has its mean price by volume."""

    def side(curve: Curve) -> Curve:
        mw, worth = sample(curve.mw), sample(curve.prices)
        return Curve(mw, (worth / np.where(mw > 0, mw, 1.0)).round(9))

    return side(sides[0]), side(sides[1])


def _sides(mw: pd.DataFrame | None, prices: pd.DataFrame | None, key: Any) -> Sides:
    assert mw is not None
    assert prices is not None
    steps = mw[key].to_numpy(float), prices[key].to_numpy(float)
    return _side(*steps, 1), _side(*steps, -1)


def _side(mw: Floats, prices: Floats, sign: int) -> Curve:
    """The steps that sell, or that buy, best first. Prices are multiplied by the volumes."""
    mw = np.maximum(sign * mw, 0.0)
    order = np.argsort(np.where(mw > 0, sign * prices, np.inf), axis=1, kind="stable")
    order = order[:, : max((mw > 0).sum(axis=1).max(), 1)]
    return Curve(*(np.take_along_axis(each, order, axis=1) for each in (mw, mw * prices)))
