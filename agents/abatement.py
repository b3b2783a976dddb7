"""What emitters expect to emit at each carbon price, and so what they bid for allowances."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from agents.assets.base import EMISSIONS
from market_clearing.allowances import Demand
from market_clearing.arrays import Floats
from market_clearing.book import OrderBook
from market_clearing.solver import Solver

_PRICE_STEP = 1.02
_MOST_DAYS = 14


class _Day:
    """A forecast day, dispatched competitively at any carbon price."""

    def __init__(self, book: OrderBook, owner_of: Mapping[str, int], owners: int) -> None:
        auction = book.auction
        self._rates = np.zeros((len(auction.structure.columns), owners))
        for offer in book.offers:
            if EMISSIONS in offer.readings:
                for (variable, _), rate in offer.readings[EMISSIONS].terms.items():
                    self._rates[auction.structure.column_of[variable], owner_of[offer.unit]] = rate
        self._programme, self._hours = auction.programme, book.hours
        self._emitted: dict[float, Floats] = {}

    def emitted(self, price: float) -> Floats:
        if price not in self._emitted:
            periods = self._programme.cost.size // len(self._rates)
            cost = self._programme.cost + price * np.tile(self._rates.sum(axis=1), periods)
            # From cold, so that a resumed run breaks ties the same way.
            values = Solver().solve(self._programme.with_cost(cost)).values
            self._emitted[price] = self._hours * values.reshape(periods, -1).sum(0) @ self._rates
        return self._emitted[price]


class Abatement:
    """Shared by all emitters, since it rests on public forecasts alone.

    `book_of` gives a day's true offers at a carbon price of zero.
    """

    def __init__(
        self,
        book_of: Callable[[int], OrderBook],
        owner_of: Mapping[str, str],
        floor: float,
        penalty: float,
    ) -> None:
        self.owners = sorted(set(owner_of.values()))
        self._book_of = book_of
        self._owner_of = {unit: self.owners.index(owner) for unit, owner in owner_of.items()}
        lattice = penalty / _PRICE_STEP ** np.arange(350)
        self._prices = np.append(lattice[lattice > floor], floor)
        self._days: dict[int, _Day] = {}

    def demands(
        self, days: Sequence[int], held: Floats, sellable: Floats, to_auction: float
    ) -> dict[str, Demand]:
        """Each owner buys, in each auction left, an equal part of what it expects to lack.

        `held` is what it has or will be given for these `days`, less what it already owes.
        """
        stride = -(-len(days) // _MOST_DAYS)
        sample = days[::-1][::stride]  # counted from the end, so tomorrow's sample is much the same
        self._days = {
            day: self._days.get(day) or _Day(self._book_of(day), self._owner_of, len(self.owners))
            for day in sample
        }

        def emitted(step: int) -> Floats:
            daily = [day.emitted(float(self._prices[step])) for day in self._days.values()]
            return np.asarray(np.mean(daily, axis=0) * len(days))

        # Only the steps around the price that balances the period need to be known closely.
        dear, cheap = 0, len(self._prices) - 1
        steps = {dear, cheap}
        while cheap - dear > 1:
            steps.add(middle := (dear + cheap) // 2)
            if emitted(middle).sum() <= held.sum() + to_auction:
                dear = middle
            else:
                cheap = middle
        known = sorted(steps)
        totals = np.array([emitted(step).sum() for step in known])
        # A clean plant emits more as carbon gets dearer. To bid a falling curve, each owner
        # scales the system's curve by its own share.
        shares = emitted(dear).clip(min=0.0) + 1e-9
        wanted = (np.outer(totals, shares / shares.sum()) - held) / len(days)
        return {
            owner: Demand(self._prices[known], wanted[:, number], float(sellable[number]))
            for number, owner in enumerate(self.owners)
        }
