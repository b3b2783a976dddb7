"""The shape of an auction: its columns, rows and coefficients, the same in every period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from market_clearing.algebra import Variable
from market_clearing.arrays import Floats, Indices, Mask
from market_clearing.goals import GOAL
from market_clearing.offers import MARKUP, Offer, Product


class Label(NamedTuple):
    """Whose column or row this is."""

    unit: str
    scenario: int
    name: str


@dataclass(frozen=True, eq=False)
class Structure:
    """The first rows balance the products; the rest are the offers' own constraints."""

    column_of: Mapping[Variable, int]
    columns: tuple[Label, ...]
    products: tuple[Product, ...]
    rows: tuple[Label, ...]
    goals: Mask  # the rows that are an owner's choice rather than physics
    by_lag: Mapping[int, sparse.csr_array]
    _matrices: dict[int, sparse.csr_array] = field(default_factory=dict)

    @classmethod
    def of(cls, offers: Sequence[Offer]) -> Structure:
        products = sorted({product for offer in offers for product in offer.sales})
        row_of = {product: row for row, product in enumerate(products)}
        rows = [Label("", product.scenario, product.market) for product in products]
        goals = [False] * len(rows)
        column_of: dict[Variable, int] = {}
        columns: list[Label] = []
        entries: dict[int, list[tuple[float, int, int]]] = defaultdict(list, {0: []})
        for offer in offers:
            for variable in offer.variables():
                if variable not in column_of:
                    column_of[variable] = len(columns)
                    columns.append(Label(offer.unit, offer.scenario, variable.name))
            placed = [(row_of[product], sold) for product, sold in offer.sales.items()]
            for name, constraint in offer.constraints.items():
                placed.append((len(rows), constraint.expression))
                rows.append(Label(offer.unit, offer.scenario, name))
                goals.append(constraint.goal)
            for row, expression in placed:
                for (variable, lag), coefficient in expression.terms.items():
                    entries[lag].append((coefficient, row, column_of[variable]))

        by_lag = {}
        for lag, triples in entries.items():
            data, at_row, at_column = np.array(triples).reshape(-1, 3).T
            places = (at_row.astype(np.int32), at_column.astype(np.int32))
            by_lag[lag] = sparse.csr_array((data, places), shape=(len(rows), len(columns)))
            by_lag[lag].eliminate_zeros()
        return cls(column_of, tuple(columns), tuple(products), tuple(rows), np.array(goals), by_lag)

    def matrix(self, periods: int) -> sparse.csr_array:
        """Coefficients for a run of periods, one period after another."""
        if periods not in self._matrices:
            parts = (
                sparse.kron(sparse.eye_array(periods, k=-lag), block, format="csr")
                for lag, block in self.by_lag.items()
                if abs(lag) < periods
            )
            self._matrices[periods] = sparse.csr_array(sum(parts))
        return self._matrices[periods]

    @cached_property
    def sales(self) -> sparse.csr_array:
        """How much of each product a unit of each column sells."""
        return self.by_lag[0][: len(self.products)]

    @cached_property
    def balances(self) -> Mask:
        """The rows that balance a product."""
        return np.arange(len(self.rows)) < len(self.products)

    @cached_property
    def trades(self) -> Mask:
        """The columns that sell or buy anything."""
        return self.trading_in_rows(self.balances)

    @cached_property
    def binary(self) -> Mask:
        return np.array([variable.binary for variable in self.column_of], dtype=bool)

    @cached_property
    def commits(self) -> Mask:
        return np.array([variable.commits for variable in self.column_of], dtype=bool)

    @cached_property
    def in_blocks(self) -> Mask:
        return np.array([variable.block is not None for variable in self.column_of], dtype=bool)

    def in_pool(self, pool: str) -> Mask:
        return np.array([variable.pool == pool for variable in self.column_of], dtype=bool)

    @cached_property
    def misses(self) -> Mask:
        """The columns by which goals are missed."""
        return self.in_pool(GOAL)

    @cached_property
    def markups(self) -> Mask:
        return self.in_pool(MARKUP)

    @cached_property
    def reluctance(self) -> Floats:
        return np.array([variable.reluctance for variable in self.column_of], dtype=float)

    @cached_property
    def linking(self) -> Mask:
        """The rows that tie one period to another."""
        linking = np.zeros(len(self.rows), dtype=bool)
        for lag, block in self.by_lag.items():
            if lag:
                linking |= np.diff(block.indptr) > 0
        return linking

    @cached_property
    def pools(self) -> Indices:
        """A number shared by the columns that sell the same thing in one pool; -1 for the rest."""
        sales = self.sales.tocsc()
        numbers: dict[object, int] = {}
        pools = np.full(len(self.columns), -1)
        for variable, column in self.column_of.items():
            span = slice(sales.indptr[column], sales.indptr[column + 1])
            if variable.pool is not None and span.stop > span.start:
                sold = sales.indices[span].tobytes(), sales.data[span].tobytes()
                key = (variable.pool, variable.tier, *sold)
                pools[column] = numbers.setdefault(key, len(numbers))
        return pools

    @cached_property
    def unit_numbers(self) -> Indices:
        """A number shared by the columns of one unit."""
        return np.unique([label.unit for label in self.columns], return_inverse=True)[1]

    @cached_property
    def column_scenarios(self) -> Indices:
        return np.array([label.scenario for label in self.columns])

    @cached_property
    def row_scenarios(self) -> Indices:
        return np.array([label.scenario for label in self.rows])

    def columns_of(self, units: Collection[str]) -> Mask:
        return np.array([label.unit in units for label in self.columns], dtype=bool)

    def rows_of(self, units: Collection[str]) -> Mask:
        return np.array([label.unit in units for label in self.rows], dtype=bool)

    def balance_rows(self, markets: Collection[str]) -> Mask:
        rows = np.zeros(len(self.rows), dtype=bool)
        rows[: len(self.products)] = [product.market in markets for product in self.products]
        return rows

    def trading_in(self, markets: Collection[str]) -> Mask:
        """The columns that sell or buy in any of these markets."""
        return self.trading_in_rows(self.balance_rows(markets))

    def trading_in_rows(self, rows: Mask) -> Mask:
        return np.asarray(rows[: len(self.products)] @ abs(self.sales) > 0)
