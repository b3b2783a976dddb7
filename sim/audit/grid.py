"""Prices, nodal balance and the laws of the network."""

from __future__ import annotations

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from sim.audit.day import RESERVE_MARKETS, Day, field, names


def prices_are_within_limits(day: Day) -> None:
    floor, cap = day.settings.markets.price_floor, day.settings.markets.price_cap
    for market in day.energy_markets:
        nodal = day.prices[market][:, : len(day.buses)]
        day.within(f"{market} price", day.buses, nodal, floor, cap)
    for market in RESERVE_MARKETS:
        price = np.nan_to_num(day.prices[market])
        day.within(f"{market} price", day.places, price, floor, cap)


def every_bus_balances(day: Day) -> None:
    start, end = line_ends(day)
    injection = np.zeros((len(day.places), len(day.times)))
    for market in day.energy_markets:
        np.add.at(injection, day.unit_place, day.awards[market].T)
        export = np.zeros_like(injection)
        np.add.at(export, start, day.flows[market].T)
        np.subtract.at(export, end, day.flows[market].T)
        day.equal(f"net injection after {market}", day.places, injection.T, export.T)


def flows_are_within_limits(day: Day) -> None:
    limit = field(day.system.network.lines, "capacity_mw")
    for market in day.energy_markets:
        day.within(f"{market} flow", day.lines, day.flows[market], -limit, limit)


def flows_follow_voltage_law(day: Day) -> None:
    """Walk a spanning forest to find the voltage angles, which must then explain every flow."""
    lines = day.system.network.lines
    ac = np.flatnonzero([line.reactance is not None for line in lines])
    if not len(ac):
        return
    start, end = (ends[ac] for ends in line_ends(day))
    reactance = field(lines, "reactance")[ac]
    graph = nx.Graph()
    for line, buses in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        graph.add_edge(*buses, line=line)
    walk = [(here, there, graph[here][there]["line"]) for here, there in nx.dfs_edges(graph)]

    for market in day.energy_markets:
        drop = (day.flows[market] - field(lines, "shift_mw"))[:, ac] * reactance
        angle = np.zeros((len(day.times), len(day.buses)))
        for here, there, line in walk:
            angle[:, there] = angle[:, here] + drop[:, line] * (-1 if start[line] == here else 1)
        # Scaled to MW on a typical line: dividing by a tiny reactance would magnify rounding.
        mismatch = (angle[:, start] - angle[:, end] - drop) / (np.abs(reactance).mean() or 1)
        labels = names(lines[line] for line in ac)
        day.equal(f"{market} departure from Kirchhoff's voltage law", labels, mismatch, 0)


def line_ends(day: Day) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    position = {bus: index for index, bus in enumerate(day.buses)}
    lines = day.system.network.lines
    return (
        np.array([position[line.from_bus] for line in lines], dtype=np.intp),
        np.array([position[line.to_bus] for line in lines], dtype=np.intp),
    )
