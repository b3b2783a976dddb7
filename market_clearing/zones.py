"""Bidding zones: one price in each, and a limit on each border."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from market_clearing.algebra import ZERO, Expression
from market_clearing.network import SYSTEM, Line, Network
from market_clearing.offers import DAY_AHEAD, Offer, Product

Border = tuple[str, str]
"""The zones from and to which power flows."""


@dataclass(frozen=True, eq=False)
class Zones:
    """A zone's energy trades at its first bus, its *hub*."""

    hubs: Mapping[str, str]  # by bus
    network: Network  # of the hubs, with a link for each border

    @classmethod
    def of(cls, grid: Network, zones: Mapping[str, str], limits: Mapping[Border, float]) -> Zones:
        """A border without a limit carries what its lines could."""
        hub_of = {zones.get(bus, SYSTEM): bus for bus in reversed(grid.buses)}
        most, borders = crossing_mw(grid, zones) | dict(limits), []
        for here, there in itertools.combinations(sorted(hub_of), 2):
            if (here, there) in most or (there, here) in most:
                forth, back = most.get((here, there), 0.0), most.get((there, here), 0.0)
                name, ends = f"border {here} to {there}", (hub_of[here], hub_of[there])
                borders.append(Line(name, *ends, capacity_mw=forth, reverse_capacity_mw=back))
        hubs = {bus: hub_of[zones.get(bus, SYSTEM)] for bus in grid.buses}
        return cls(hubs, Network(tuple(sorted(hub_of.values())), tuple(borders)))

    def product(self, nodal: Product) -> Product:
        if nodal.market != DAY_AHEAD:
            return nodal
        return nodal._replace(location=self.hubs[nodal.location])

    def offer(self, nodal: Offer) -> Offer:
        sales: dict[Product, Expression] = {}
        for product, sold in nodal.sales.items():
            sales[self.product(product)] = sales.get(self.product(product), ZERO) + sold
        return replace(nodal, sales=sales)


def crossing_mw(grid: Network, zones: Mapping[str, str]) -> dict[Border, float]:
    """The summed capacity of the lines and links that cross each border."""
    most: dict[Border, float] = defaultdict(float)
    for line in grid.lines:
        here, there = (zones.get(bus, SYSTEM) for bus in (line.from_bus, line.to_bus))
        if here != there:
            forth, back = line.limits_mw(1.0)
            most[here, there] += float(forth)
            most[there, here] += float(back)
    return dict(most)
