"""Local market power: whether a line at its limit could be kept within it without some owners.

Without an owner, its units stay at their base: nothing or, in redispatch, what they have sold. The
others then meet the same demand from where they relieve the line most. Other lines, ramps, stored
energy and costs do not count.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.assets import Asset, Load, VirtualUnit
from agents.assets.base import OUTPUT
from market_clearing.arrays import Floats, Indices, Mask
from market_clearing.book import OrderBook, Outcome
from market_clearing.grid import GRID, flow
from market_clearing.network import Network
from market_clearing.shift_factors import Bottleneck, bottlenecks

_NOISE_MW = 1e-3
_FEW_OWNERS, _SHORTLIST = 30, 6


class Finding(NamedTuple):
    period: int
    line: str
    owner: str
    relief_mw: float  # the most that the owner adds to what the others can give
    needed_mw: float
    residual_supply_index: float  # what the others can give, over what is needed
    three_pivotal_index: float  # the same, without the two largest of them too


class PivotalTest:
    """`true` has each unit's whole range. `sold` is the schedule that redispatch starts from."""

    def __init__(
        self,
        network: Network,
        shares: Mapping[str, Floats],
        units: Sequence[Asset],
        true: OrderBook,
        sold: Outcome | None = None,
    ) -> None:
        self._network, self._shares, self._true, self._sold = network, shares, true, sold
        self._units = [unit for unit in units if not isinstance(unit, Load | VirtualUnit)]
        self._owners, self._owner_of = np.unique(
            [x.owner for x in self._units], return_inverse=True
        )

    def findings(self, outcome: Outcome, periods: int, named: Collection[str]) -> Iterator[Finding]:
        """For the three owners with most relief, any that is pivotal, and those `named`."""
        network = self._network
        flows = np.column_stack([outcome.read(GRID, flow(line.name)) for line in network.lines])
        if found := list(bottlenecks(network, flows[:periods], self._shares)):
            output, is_named = self._output(outcome), np.isin(self._owners, list(named))
            for bottleneck in found:
                yield from self._test(bottleneck, output, is_named)

    def _output(self, outcome: Outcome) -> Floats:
        return np.column_stack([outcome.read(unit.name, OUTPUT) for unit in self._units])

    @cached_property
    def _buses(self) -> Indices:
        return np.searchsorted(self._network.buses, [unit.bus for unit in self._units])

    @cached_property
    def _ranges(self) -> Floats:
        """The least, the base and the most, by period and unit."""
        ranges = np.zeros((3, self._true.periods, len(self._units)))
        for column, unit in enumerate(self._units):
            output = self._true.offer_of[unit.name].readings[OUTPUT]
            ranges[:, :, column] = output.constant
            for (variable, _), sign in output.terms.items():
                ranges[2 if sign > 0 else 0, :, column] += sign * variable.upper
        ranges[1] = np.clip(self._output(self._sold) if self._sold else 0.0, ranges[0], ranges[2])
        return ranges

    def _test(self, bottleneck: Bottleneck, output: Floats, is_named: Mask) -> Iterator[Finding]:
        line, periods, by_bus = bottleneck
        order = np.argsort(-by_bus[self._buses], kind="stable")
        order = order[~np.isnan(by_bus[self._buses][order])]
        if not len(order):
            return
        least, base, most, mw = (x[periods][:, order] for x in (*self._ranges, output))
        fleet = _Fleet(by_bus[self._buses][order], self._owner_of[order], least, base, most, mw)
        needed, tested = fleet.output @ fleet.effect, fleet.shortlist(is_named)
        alone, together, relief, largest = fleet.without_the_largest(tested)
        listed = largest | (alone < needed[:, None] - _NOISE_MW) | is_named[tested]
        listed &= (relief > _NOISE_MW) & (needed[:, None] > _NOISE_MW)
        for t, k in zip(*listed.nonzero(), strict=True):
            need, owner = float(needed[t]), str(self._owners[tested[k]])
            indices = (round(float(x[t, k]) / need, 6) for x in (alone, together))
            yield Finding(int(periods[t]), line, owner, float(relief[t, k]), need, *indices)


class _Fleet(NamedTuple):
    """The units that can reach one line, those that relieve it most first. MW are by period."""

    effect: Floats
    owner_of: Indices
    least: Floats
    base: Floats
    most: Floats
    output: Floats

    def _best_mw(self, absent: Mask) -> Floats:
        """By period, group and unit. What the units cannot supply relieves nothing."""
        start = np.where(absent, self.base[:, None], self.least[:, None])
        room = np.where(absent, 0.0, (self.most - self.least)[:, None])
        left = self.output.sum(axis=1)[:, None, None] - start.sum(axis=2, keepdims=True)
        return np.asarray(start + np.clip(left - room.cumsum(axis=2) + room, 0.0, room))

    def without_the_largest(self, tested: Indices) -> tuple[Floats, Floats, Floats, Mask]:
        """By period and owner: the relief without it, and without the two largest others too;
        the most that it adds; and whether it is one of the three largest.

        They are picked in turn, since an owner may matter only once a larger one is absent.
        """
        owns, periods = tested[:, None] == self.owner_of, np.arange(len(self.output))
        sizes = 1e-7 * ((self.most - self.base) * self.effect) @ owns.T  # for ties
        largest, rounds, added = np.zeros(sizes.shape, dtype=bool), [], np.zeros(sizes.shape)
        for _ in range(3):
            absent = (largest @ owns)[:, None]
            rounds.append(self._best_mw(absent | owns) @ self.effect)
            added = np.maximum(added, self._best_mw(absent) @ self.effect - rounds[-1])
            largest[periods, np.where(largest, np.inf, rounds[-1] - sizes).argmin(axis=1)] = True
        together = np.where(largest, rounds[-1].min(axis=1, keepdims=True), rounds[-1])
        return rounds[0], together, added, largest

    def shortlist(self, is_named: Mask) -> Indices:
        """Of many owners: those whose relief is surely too much to spare, or the greatest."""
        present = np.unique(self.owner_of)
        if len(present) <= _FEW_OWNERS:
            return present
        best = self._best_mw(np.zeros((1, 1, len(self.effect)), dtype=bool))[:, 0]
        last = np.where(best > self.least, self.effect, self.effect[0]).min(axis=1, keepdims=True)
        # At least this much, as what replaces an owner relieves no more than the last unit used.
        least = np.zeros((len(is_named), len(best)))
        np.add.at(least, self.owner_of, ((best - self.base) * (self.effect - last)).T)
        sizes = np.bincount(self.owner_of, (best - self.base).max(axis=0).clip(0), len(is_named))
        top = np.argsort(-(least + 1e-6 * sizes[:, None]), axis=0, kind="stable")[:_SHORTLIST]
        pivotal = (least > (best - self.output) @ self.effect + _NOISE_MW).any(axis=1)
        return np.intersect1d(present, np.union1d(top, np.flatnonzero(pivotal | is_named)))
