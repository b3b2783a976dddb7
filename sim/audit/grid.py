"""Prices, nodal balance and the laws of the network."""

from __future__ import annotations

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from sim.audit.day import RESERVE_MARKETS, Array, Day, field


def prices_are_within_limits(day: Day) -> None:
    floor, cap = day.settings.markets.price_floor, day.settings.markets.price_cap
    for market in day.energy_markets:
        nodal = day.prices[market][:, : len(day.buses)]
        day.within(f"{market} price", day.buses, nodal, floor, cap)
    for market in RESERVE_MARKETS:
        price = np.nan_to_num(day.prices[market])
        day.within(f"{market} price", day.places, price, floor, cap)


def every_bus_balances(day: Day) -> None:
    injection = np.zeros((len(day.places), len(day.times)))
    for market in day.energy_markets:
        np.add.at(injection, day.unit_place, day.awards[market].T)
        day.equal(f"net injection after {market}", day.places, injection.T, exports(day, market))


def exports(day: Day, market: str) -> Array:
    """What leaves each place on lines. Flows are as sent, and a link's losses never arrive."""
    (start, end), flows = line_ends(day), day.flows[market]
    arrives = field(day.system.network.lines, "efficiency")
    export = np.zeros((len(day.places), len(day.times)))
    np.add.at(export, start, (flows * np.where(flows > 0, 1, arrives)).T)
    np.subtract.at(export, end, (flows * np.where(flows > 0, arrives, 1)).T)
    return export.T


def flows_are_within_limits(day: Day) -> None:
    lines = day.system.network.lines
    forth, back = field(lines, "capacity_mw"), field(lines, "reverse_capacity_mw")
    for market in day.energy_markets:
        shares = day.shares(day.lines, market)
        low, high = (
            np.where(shares > 0, limit, 0) * np.where(shares > 0, shares, 1)
            for limit in (-np.where(np.isnan(back), forth, back), forth)
        )
        day.within(f"{market} flow", day.lines, day.flows[market], low, high)


def flows_follow_voltage_law(day: Day) -> None:
    lines = day.system.network.lines
    is_ac = np.array([line.reactance is not None for line in lines], dtype=bool)
    if not is_ac.any():
        return
    for market in day.energy_markets:
        closed = is_ac & (day.shares(day.lines, market) > 0)
        mismatch = np.zeros(closed.shape)
        for pattern in {row.tobytes(): row for row in closed if row.any()}.values():
            periods, ac = (closed == pattern).all(axis=1), np.flatnonzero(pattern)
            mismatch[np.ix_(periods, ac)] = _mismatch(day, day.flows[market][periods], ac)
        day.equal(f"{market} departure from Kirchhoff's voltage law", day.lines, mismatch, 0)


def _mismatch(day: Day, flows: Array, ac: NDArray[np.intp]) -> Array:
    """Walk a spanning forest to find the voltage angles, which must then explain every flow."""
    lines = day.system.network.lines
    start, end = (ends[ac] for ends in line_ends(day))
    reactance = field(lines, "reactance")[ac]
    graph = nx.Graph()
    for line, buses in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        graph.add_edge(*buses, line=line)
    drop = (flows - field(lines, "shift_mw"))[:, ac] * reactance
    angle = np.zeros((len(flows), len(day.buses)))
    for here, there in nx.dfs_edges(graph):
        line = graph[here][there]["line"]
        angle[:, there] = angle[:, here] + drop[:, line] * (-1 if start[line] == here else 1)
    # Scaled to MW on a typical line: dividing by a tiny reactance would magnify rounding.
    return np.asarray((angle[:, start] - angle[:, end] - drop) / (np.abs(reactance).mean() or 1))


def line_ends(day: Day) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    position = {bus: index for index, bus in enumerate(day.buses)}
    lines = day.system.network.lines
    return (
        np.array([position[line.from_bus] for line in lines], dtype=np.intp),
        np.array([position[line.to_bus] for line in lines], dtype=np.intp),
    )
