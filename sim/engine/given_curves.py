"""Given offer curves, from the system's tables to what an outlook holds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from agents.assets.outlook import Curve
from market_clearing.arrays import Floats
from sim.system import System


class GivenCurves:
    def __init__(self, system: System) -> None:
        self._sides: dict[str, list[Curve]] = {}
        for unit in system.curves:
            assert system.curve_mw is not None
            assert system.curve_prices is not None
            mw, prices = (
                x[unit.name].to_numpy(float) for x in (system.curve_mw, system.curve_prices)
            )
            self._sides[unit.name] = [_side(mw, prices, sign) for sign in (1, -1)]

    def sampled(self, sample: Callable[[Floats], Floats]) -> dict[str, tuple[Curve, Curve]]:
        """Where periods become one, each step has its mean price by volume."""

        def side(curve: Curve) -> Curve:
            mw, worth = sample(curve.mw), sample(curve.prices)
            return Curve(mw, (worth / np.where(mw > 0, mw, 1.0)).round(9))

        return {name: (side(sells), side(buys)) for name, (sells, buys) in self._sides.items()}


def _side(mw: Floats, prices: Floats, sign: int) -> Curve:
    """The steps that sell, or that buy, best first. Prices are multiplied by the volumes."""
    mw = np.maximum(sign * mw, 0.0)
    order = np.argsort(np.where(mw > 0, sign * prices, np.inf), axis=1, kind="stable")
    order = order[:, : max((mw > 0).sum(axis=1).max(), 1)]
    return Curve(*(np.take_along_axis(each, order, axis=1) for each in (mw, mw * prices)))
