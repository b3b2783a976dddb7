"""The part of a given offer curve that is accepted or rejected as a whole."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agents.assets.given_steps import Sides, cost_of, output_of
from market_clearing.algebra import BlockOrder, Expression, Variable
from market_clearing.arrays import Floats


@dataclass(frozen=True, eq=False)
class GivenBlock:
    """One unit's rows in a block, over the periods of an outlook."""

    terms: BlockOrder
    firm: Sides  # what acceptance obliges it to trade
    free: Sides  # what it then offers beyond that
    min_income: float  # a day's, beyond what its steps ask

    @property
    def output_reading(self) -> str:
        return f"output of block {self.terms.name}"

    @property
    def ratio_reading(self) -> str:
        return f"ratio of block {self.terms.name}"

    @property
    def has_rows(self) -> Floats:
        """1 in the periods in which it offers anything, and else 0."""
        return np.asarray(sum(x.mw.sum(axis=1) for x in (*self.firm, *self.free)) > 0, dtype=float)

    def _fixed_cost(self, hours: float) -> Floats:
        """Per hour: the minimum income, spread over the day's periods that have rows."""
        days, has_rows = self.terms.days, self.has_rows
        periods = np.bincount(days, has_rows)[days]
        return np.asarray(self.min_income * has_rows / (hours * periods.clip(min=1)))

    def readings(self, hours: float) -> dict[str, Expression]:
        name, terms = f"order {self.terms.name}", self.terms
        ratio = Variable(name, self.has_rows, self._fixed_cost(hours), block=terms, firm=True)
        firm = output_of(self.firm, f"{name} firm ", terms, firm=True)
        free = output_of(self.free, f"{name} ", terms)
        # The ratio sells nothing, but only a variable in an offer's sales gets a column.
        output = firm + free + 0.0 * ratio.amount
        return {self.output_reading: output, self.ratio_reading: ratio.amount}

    def cost(self, hours: float, ratio: Floats, output_mw: Floats) -> Floats:
        """Per hour."""
        sells, buys = self.firm
        firm_mw = sells.mw.sum(axis=1) - buys.mw.sum(axis=1)
        firm_cost = (sells.mw * sells.prices).sum(axis=1) - (buys.mw * buys.prices).sum(axis=1)
        free_cost = (ratio > 0) * cost_of(self.free, output_mw - ratio * firm_mw)
        return np.asarray(ratio * (firm_cost + self._fixed_cost(hours)) + free_cost)
