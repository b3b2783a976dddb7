"""The transmission network, as a DC approximation in which only links have losses."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from market_clearing.arrays import Floats, PerPeriod

SYSTEM = "system"
"""The location of a product that has one price everywhere."""
_NOISE_MW = 1e-9


@dataclass(frozen=True)
class Line:
    """A branch whose flow follows Kirchhoff's laws or, without a reactance, a controllable link."""

    name: str
    from_bus: str
    to_bus: str
    reactance: float | None = None
    capacity_mw: float = math.inf
    shift_mw: float = 0.0  # what a phase shifter drives when both ends have the same angle
    reverse_capacity_mw: float | None = None  # of a link, towards `from_bus`; None: the same
    efficiency: float = 1.0  # of a link: the share of what is sent that arrives

    def limits_mw(self, share: PerPeriod) -> tuple[PerPeriod, PerPeriod]:
        """The most that it can send each way, with that share of its capacity."""
        back = self.capacity_mw if self.reverse_capacity_mw is None else self.reverse_capacity_mw
        forth_mw, back_mw = (
            np.where(share > 0, limit, 0.0) if math.isinf(limit) else limit * share
            for limit in (self.capacity_mw, back)
        )
        return forth_mw, back_mw


@dataclass(frozen=True)
class Network:
    """Buses and the branches between them, both sorted by name. It may have islands."""

    buses: tuple[str, ...] = (SYSTEM,)
    lines: tuple[Line, ...] = ()

    @property
    def islands(self) -> int:
        graph = nx.Graph((line.from_bus, line.to_bus) for line in self.lines)
        graph.add_nodes_from(self.buses)
        return int(nx.number_connected_components(graph))

    def limits_along(self, flows: Floats, shares: Mapping[str, Floats]) -> Floats:
        """By period and line: the limit in the flow's direction, at those shares of capacity."""
        limits = np.zeros_like(flows)
        for column, line in enumerate(self.lines):
            share = shares[line.name][: len(flows)] if line.name in shares else 1.0
            limits[:, column] = np.where(flows[:, column] > -_NOISE_MW, *line.limits_mw(share))
        return limits

    @cached_property
    def loops(self) -> list[dict[Line, float]]:
        """Independent loops of AC lines, each line with its direction (+1 or -1) along the loop."""
        tree = nx.Graph()
        joined = nx.utils.UnionFind()
        closing = []
        for line in self.lines:
            if line.reactance is None:
                continue
            if joined[line.from_bus] == joined[line.to_bus]:
                closing.append(line)
            else:
                joined.union(line.from_bus, line.to_bus)
                tree.add_edge(line.from_bus, line.to_bus, line=line)

        loops = []
        for line in sorted(
            closing, key=lambda x: nx.shortest_path_length(tree, x.from_bus, x.to_bus)
        ):
            loop = {line: 1.0}
            for here, there in nx.utils.pairwise(
                nx.shortest_path(tree, line.to_bus, line.from_bus)
            ):
                step = tree.edges[here, there]["line"]
                loop[step] = 1.0 if step.from_bus == here else -1.0
            loops.append(loop)
            # Later loops may use it as a shortcut, which keeps them short and the auction sparse.
            tree.add_edge(line.from_bus, line.to_bus, line=line)
        return loops
