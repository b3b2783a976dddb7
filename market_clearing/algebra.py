"""Linear expressions over a run of periods, in which offers state their terms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from market_clearing.arrays import Floats, Indices, PerPeriod


@dataclass(frozen=True, eq=False)
class BlockOrder:
    """The terms on which the variables that share its name are accepted, each day as one."""

    name: str
    days: Indices  # the market day of each period
    min_ratio: float = 1.0
    group: str = ""  # of which at most one block is accepted


@dataclass(frozen=True, eq=False)
class Variable:
    """A quantity that the auction chooses in every period, at a price per unit and hour."""

    name: str
    upper: PerPeriod = math.inf
    price: PerPeriod = 0.0
    lower: PerPeriod = 0.0
    binary: bool = False
    # Among equally cheap solutions, the auction prefers the one with the least reluctance.
    reluctance: int = 0
    # Equal offers of one pool at one place share pro rata. None: shares with nothing.
    pool: str | None = None
    commits: bool = False  # says whether a unit is on, starts or stops
    block: BlockOrder | None = None  # it is zero unless that is accepted
    firm: bool = False  # in an accepted block, it is the accepted ratio of its upper limit
    tier: int = 0  # within a pool, only those of one tier share

    @property
    def amount(self) -> Expression:
        return Expression({(self, 0): 1.0})


@dataclass(frozen=True, eq=False)
class Expression:
    """A sum of variables, each taken some periods back (its lag), and a constant."""

    terms: Mapping[tuple[Variable, int], float] = field(default_factory=dict)
    constant: PerPeriod = 0.0

    __array_ufunc__ = None  # makes `array + expression` come here, not go element by element

    def __add__(self, other: Expression | PerPeriod) -> Expression:
        if not isinstance(other, Expression):
            return Expression(self.terms, self.constant + other)
        terms = dict(self.terms)
        for key, coefficient in other.terms.items():
            terms[key] = terms.get(key, 0.0) + coefficient
        return Expression(terms, self.constant + other.constant)

    def __mul__(self, factor: float) -> Expression:
        terms = {key: factor * coefficient for key, coefficient in self.terms.items()}
        return Expression(terms, factor * self.constant)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Expression:
        return self * (1 / divisor)

    def __neg__(self) -> Expression:
        return self * -1.0

    def __sub__(self, other: Expression | PerPeriod) -> Expression:
        return self + -other

    def __rsub__(self, other: PerPeriod) -> Expression:
        return -self + other

    def __le__(self, other: Expression | PerPeriod) -> Constraint:
        if isinstance(other, Expression):
            return (self - other).between(-math.inf, 0.0)
        return self.between(-math.inf, other)  # kept apart, as it may be infinite

    def __ge__(self, other: Expression | PerPeriod) -> Constraint:
        return (self - other).between(0.0, math.inf)

    def equals(self, other: Expression | PerPeriod) -> Constraint:
        return (self - other).between(0.0, 0.0)

    def between(self, lower: PerPeriod, upper: PerPeriod) -> Constraint:
        return Constraint(self, lower, upper)

    def previous(self, periods: int, initial: float) -> Expression:
        """The value one period earlier, which before the first period is `initial`."""
        return self._shifted(1, self._padded(periods, initial)[:-2])

    def following(self, periods: int) -> Expression:
        """The value one period later, which after the last period is zero."""
        return self._shifted(-1, self._padded(periods, 0.0)[2:])

    def delayed(self, periods: int) -> Expression:
        """The variables that many periods earlier, which before the first period are zero."""
        return self._shifted(periods, 0.0)

    def _padded(self, periods: int, before: float) -> Floats:
        constants = np.empty(periods + 2)
        constants[0], constants[1:-1], constants[-1] = before, self.constant, 0.0
        return constants

    def _shifted(self, by: int, constant: PerPeriod) -> Expression:
        terms = {(variable, lag + by): factor for (variable, lag), factor in self.terms.items()}
        return Expression(terms, constant)

    def substitute(self, parts: Mapping[Variable, tuple[Variable, ...]]) -> Expression:
        """Replace each variable by the sum of its parts."""
        terms = {
            (part, lag): factor
            for (variable, lag), factor in self.terms.items()
            for part in parts.get(variable, (variable,))
        }
        return Expression(terms, self.constant)


@dataclass(frozen=True, eq=False)
class Constraint:
    """Holds in every period, except those in which both limits are infinite."""

    expression: Expression
    lower: PerPeriod
    upper: PerPeriod
    # A goal, such as a store's final charge, is its owner's choice rather than physics.
    goal: bool = False


ZERO = Expression()


def total(expressions: Iterable[Expression]) -> Expression:
    terms: dict[tuple[Variable, int], float] = {}
    constant: PerPeriod = 0.0
    for expression in expressions:
        constant = constant + expression.constant
        for key, coefficient in expression.terms.items():
            terms[key] = terms.get(key, 0.0) + coefficient
    return Expression(terms, constant)
