"""The operator's side of a power or gas market: the network, and a last resort at every bus."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from market_clearing.algebra import ZERO, Expression, Variable, total
from market_clearing.network import Network
from market_clearing.offers import GAS, GAS_BALANCING, NO_SCENARIO, Offer, Product
from market_clearing.rules import Rules

GRID = "system_operator"
GAS_GRID = f"{GRID} gas"
LAST_RESORT = 4
"""Reluctance of the operator's own measures, which come after every offer at the same price."""


def flow(line: str) -> str:
    return f"flow on {line}"


def shortage(bus: str) -> str:
    return f"shortage at {bus}"


def surplus(bus: str) -> str:
    return f"surplus at {bus}"


def grid_offer(
    network: Network,
    rules: Rules,
    market: str,
    scenario: int = NO_SCENARIO,
    scheduled: Mapping[str, Expression] | None = None,
) -> Offer:
    """Carries power between buses, selling at each the change from what was `scheduled` there.

    Shortage at the cap and surplus at the floor keep every auction feasible, and every price
    between the two.
    """
    unit, cap, floor = GRID, rules.price_cap, rules.price_floor
    if market in (GAS, GAS_BALANCING):
        unit, cap, floor = GAS_GRID, rules.gas_price_cap, 0.0
    readings = {}
    arriving: dict[str, Expression] = defaultdict(lambda: ZERO)
    for line in network.lines:
        carried = Variable(flow(line.name), line.capacity_mw, lower=-line.capacity_mw).amount
        readings[flow(line.name)] = carried
        arriving[line.from_bus] -= carried
        arriving[line.to_bus] += carried
    for bus in network.buses:
        short = Variable(shortage(bus), price=cap, reluctance=LAST_RESORT).amount
        dumped = Variable(surplus(bus), price=-floor, reluctance=LAST_RESORT).amount
        readings[shortage(bus)], readings[surplus(bus)] = short, -dumped
        arriving[bus] += short - dumped

    voltage_law = {}
    for number, loop in enumerate(network.loops):
        drops = {line: sign * (line.reactance or 0.0) for line, sign in loop.items()}
        largest = max(map(abs, drops.values()))
        around = total(
            drop / largest * (readings[flow(line.name)] - line.shift_mw)
            for line, drop in drops.items()
        )
        voltage_law[f"loop_{number}"] = around.equals(0.0)

    sales = {
        Product(market, bus, scenario): arriving[bus] - (scheduled[bus] if scheduled else ZERO)
        for bus in network.buses
    }
    return Offer(unit, sales, voltage_law, readings, scenario)
