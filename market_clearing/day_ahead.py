"""The markets on the eve of delivery: together, or one after the other."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from market_clearing.acceptance import clear_with_blocks
from market_clearing.arrays import Floats, Mask
from market_clearing.auction import Auction, Clearing
from market_clearing.clearing import clear
from market_clearing.offers import DAY_AHEAD
from market_clearing.rules import Rules
from market_clearing.structure import Structure


def gate_scope(structure: Structure, rules: Rules, gate: int) -> tuple[Mask, Mask, Mask]:
    """The columns decided before a gate, those paid only after it, and the rows that it ignores.

    Later markets are neither balanced nor paid for. Each unit's own constraints still hold, so
    that it sells nothing now that would leave it without a feasible schedule later.
    """
    earlier = [market for markets in rules.gates[:gate] for market in markets]
    later = [market for markets in rules.gates[gate + 1 :] for market in markets]
    ignored = structure.balance_rows(earlier + later)
    unpaid = structure.trading_in(later) & ~structure.trading_in(rules.gates[gate])
    unpaid |= structure.markups & (DAY_AHEAD in later)
    with_energy = structure.commits | structure.in_blocks
    decided = structure.trading_in(earlier) | with_energy & (DAY_AHEAD in earlier)
    return decided, unpaid, ignored


def energy_gate(rules: Rules) -> int:
    return next(gate for gate, markets in enumerate(rules.gates) if DAY_AHEAD in markets)


def expected_prices(structure: Structure, rules: Rules, periods: int) -> Floats:
    """By period and product. Zero for those of which nothing is expected."""
    nothing = np.zeros(periods)
    return np.column_stack([rules.expected.get(product, nothing) for product in structure.products])


def gate_prices(auction: Auction, rules: Rules, gate: int) -> Floats:
    """What each column costs at a gate, with the fuel that it has yet to buy."""
    structure = auction.structure
    price = auction.price
    if rules.expected and DAY_AHEAD in rules.gates[gate]:
        price = price - expected_prices(structure, rules, auction.periods) @ structure.sales
    return np.where(gate_scope(structure, rules, gate)[1], 0.0, price)


def at_gate(auction: Auction, rules: Rules, gate: int, values: Floats | None) -> Auction:
    """The auction as one gate sees it, with the `values` that earlier gates decided."""
    decided, _, ignored = gate_scope(auction.structure, rules, gate)
    auction = replace(auction, price=gate_prices(auction, rules, gate)).ignoring(ignored)
    return auction if values is None else auction.fixing(decided, values)


def clear_gate(
    auction: Auction,
    rules: Rules,
    gate: int,
    before: Clearing | None,
    commitment: Floats | None = None,
    like: Clearing | None = None,
) -> Clearing:
    """Clear one gate. The result also holds the awards and prices of those `before` it."""
    seen = at_gate(auction, rules, gate, before.values if before else None)
    solver = seen.solver(before or like)
    if DAY_AHEAD in rules.gates[gate] and seen.structure.in_blocks.any():
        result = clear_with_blocks(seen, solver, lambda x: clear(x, rules, solver, commitment))
    else:
        result = clear(seen, rules, solver, commitment)
    if before is None:
        return result
    now = auction.structure.balance_rows(rules.gates[gate])[: result.prices.shape[1]]
    return replace(
        result if DAY_AHEAD in rules.gates[gate] else before,  # whose search to report
        values=result.values,
        prices=np.where(now, result.prices, before.prices),
        convex=result.convex and before.convex,
    )


def clear_day_ahead(
    auction: Auction, rules: Rules, commitment: Floats | None = None, like: Clearing | None = None
) -> Clearing:
    """`like` is the clearing of a similar book, from which to start."""
    result = clear_gate(auction, rules, 0, None, commitment, like)
    for gate in range(1, len(rules.gates)):
        result = clear_gate(auction, rules, gate, result, commitment)
    return result
