"""The ledger, against prices, awards and the costs in the inputs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sim.audit.blocks import cleared_blocks, curve_cost
from sim.audit.day import (
    BALANCING,
    CERTIFICATE,
    DAY_AHEAD,
    GAS,
    GAS_BALANCING,
    RESERVE_DOWN,
    RESERVE_MARKETS,
    RESERVE_UP,
    SIDE_TRANSFERS,
    SYSTEM,
    TOTAL,
    Array,
    Day,
    field,
    names,
    summed,
)
from sim.audit.grid import exports
from sim.audit.units import demand_share, load_bids, usable
from sim.system import OPERATOR

RELATIVE_TOLERANCE = 1e-6
ROUNDING = 1e-3  # of money: what a solver's 1e-7 MW is worth at a high price
OWN_COSTS = ("operating_cost", "reserve_cost", "commitment_cost", "gas_cost")


def markets_pay_their_prices(day: Day) -> None:
    for market, awards in day.awards.items():
        place = [day.places.index(SYSTEM)] if market in RESERVE_MARKETS else day.unit_place
        due = np.where(awards == 0, 0, day.prices[market][:, place] * awards * day.hours)
        same_money(day, f"{market} payment", day.units, day.ledger[market], due)


def costs_follow_inputs(day: Day) -> None:
    operating = -_operating_cost_per_hour(day) * day.hours
    same_money(day, "operating_cost", day.units, day.ledger["operating_cost"], operating)

    sellers = (*day.system.generators, *day.system.loads)
    cost = np.zeros(len(day.units))
    cost[day.columns(sellers)] = field(sellers, "reserve_cost")
    held = -cost * (day.awards[RESERVE_UP] + day.awards[RESERVE_DOWN]) * day.hours
    same_money(day, "reserve_cost", day.units, day.ledger["reserve_cost"], held)


def congestion_rent_follows_flows(day: Day) -> None:
    """Each market earns its own price differences on the flow that it adds."""
    rent, before = np.zeros((len(day.times), 1)), np.zeros((len(day.times), len(day.places)))
    for market in day.energy_markets:
        sent = exports(day, market)
        rent -= summed(((sent - before) * day.prices[market])[:, : len(day.buses)]) * day.hours
        before = sent
    booked = _booked(day, day.tables["ledger"].positions("item", ["congestion_rent"]) == 0)
    same_money(day, "congestion rent in the ledger", TOTAL, booked, rent, _turnover(day))
    same_money(day, "congestion_rent", TOTAL, day.total("congestion_rent"), rent, _turnover(day))


def money_balances(day: Day) -> None:
    transfers = _booked(day, day.tables["ledger"].positions("item", OWN_COSTS) < 0)
    same_money(day, "the sum of all payments", TOTAL, transfers, 0 * transfers, _turnover(day))


def operator_holds_the_other_side(day: Day) -> None:
    for item in SIDE_TRANSFERS:
        paid = day.side_ledger[item]
        net = summed(paid)
        same_money(day, f"the sum of {item} payments", TOTAL, net, 0 * net, summed(np.abs(paid)))


def payments_match(day: Day, item: str, due: Array) -> None:
    """For an item beside power. The operator's own row is whatever balances the others."""
    found, operator = day.side_ledger[item], day.trading([OPERATOR])
    due = due.copy()
    due[:, operator] = found[:, operator]
    same_money(day, f"{item} payment", day.traders, found, due)


def subsidies_follow_output(day: Day) -> None:
    plants, due = day.system.renewables, np.zeros_like(day.side_ledger["subsidy"])
    produced = day.output[:, day.columns(plants)] * day.hours
    due[:, day.trading(names(plants))] = field(plants, "subsidy") * produced
    payments_match(day, "subsidy", due)


def totals_add_up(day: Day) -> None:
    cost = -summed(day.ledger["operating_cost"] + day.ledger["reserve_cost"])
    cost -= summed(day.ledger["commitment_cost"])
    cost -= summed(day.side_ledger["gas_cost"])
    same_money(day, "production_cost", TOTAL, day.total("production_cost"), cost)

    loads, cap = day.columns(day.system.loads), day.settings.markets.price_cap
    items = (*day.awards, "reserve_charge", "uplift_charge", "forward_charge")
    bills = np.hstack([day.ledger[item][:, loads] for item in items])
    green = day.side_ledger[CERTIFICATE] + day.side_ledger["certificate_penalty"]
    bills = np.hstack([bills, green[:, day.trading(names(day.system.loads))]])
    same_money(day, "consumer_payments", TOTAL, day.total("consumer_payments"), -summed(bills))

    shortage = (day.awards[DAY_AHEAD] + day.awards[BALANCING])[:, day.shortage]
    value = (summed(_benefit(day)) - summed(shortage) * cap) * day.hours
    gas = day.side_awards[GAS] + day.side_awards[GAS_BALANCING]
    gas_short = summed(gas[:, day.trading(day.gas_shortages)])
    value -= gas_short * day.settings.markets.gas.price_cap * day.hours
    same_money(day, "welfare", TOTAL, day.total("welfare"), value - cost)


def _operating_cost_per_hour(day: Day) -> Array:
    system = day.system
    cost = np.zeros((len(day.times), len(day.units)))

    generators, columns = system.generators, day.columns(system.generators)
    # What an outage takes from the schedule is no regulation.
    left = day.shares(names(system.units), day.last_market)
    left[:, day.columns(day.committed)] *= usable(day, day.last_market)
    left = left[:, columns] * field(generators, "capacity_mw")
    output = day.output[:, columns]
    regulation = output - np.minimum(output - day.awards[BALANCING][:, columns], left)
    blocks = np.zeros((2, len(generators), max((len(g.blocks) for g in generators), default=1)))
    for row, generator in enumerate(generators):
        for rank, block in enumerate(generator.blocks):
            blocks[:, row, rank] = block.size_mw, block.cost
    sizes, prices = blocks
    used = np.clip(output[:, :, None] - (sizes.cumsum(axis=1) - sizes), 0, sizes)
    cost[:, columns] = (
        (used * (prices - prices[:, :1])).sum(axis=2)
        + output * day.varying(generators, prices[:, 0])
        + np.maximum(regulation, 0) * field(generators, "up_cost")
        + np.maximum(-regulation, 0) * field(generators, "down_cost")
    )

    columns = day.columns(system.renewables)
    fixed = field(system.renewables, "cost")
    cost[:, columns] = day.output[:, columns] * day.varying(system.renewables, fixed)

    columns = day.columns(system.stores)
    output = day.output[:, columns]
    cost[:, columns] = np.maximum(-output, 0) * field(system.stores, "charge_cost")
    cost[:, columns] += np.maximum(output, 0) * field(system.stores, "discharge_cost")

    outside_blocks = day.output.copy()
    for order in cleared_blocks(day):
        cost[:, order.column] += order.cost
        outside_blocks[:, order.column] -= order.output
    for unit, column in zip(system.curves, day.columns(system.curves), strict=True):
        cost[:, column] += curve_cost(*day.steps(unit), outside_blocks[:, column])
    return cost


def _benefit(day: Day) -> Array:
    """The area under each load's demand curve, which its bid caps."""
    loads, bids = day.system.loads, load_bids(day)
    consumed, series = -day.output[:, day.columns(loads)], day.series(day.actual, names(loads))
    elasticity, reference = field(loads, "elasticity"), field(loads, "reference_price")
    with np.errstate(divide="ignore", invalid="ignore"):
        last = reference * (1 + (1 - consumed / series) / elasticity)
        first = np.minimum(bids, reference * (1 + 1 / elasticity))
        at_bid = np.minimum(consumed, series * demand_share(day, bids))
        sloped = at_bid * first + (consumed - at_bid) * (first + last) / 2
    flat = consumed * np.where(elasticity > 0, first, bids)
    return np.where((elasticity > 0) & (series > 0), sloped, flat)


def _booked(day: Day, chosen: NDArray[np.bool_]) -> Array:
    """The sum of the chosen rows of the ledger in each period."""
    ledger = day.tables["ledger"]
    period = day.periods(ledger)
    chosen = chosen & (period >= 0)
    sums = np.zeros((len(day.times), 1))
    np.add.at(sums[:, 0], period[chosen], ledger["amount"][chosen].astype(float))
    return sums


def _turnover(day: Day) -> Array:
    return summed(np.hstack([np.abs(day.ledger[market]) for market in day.awards]))


def same_money(
    day: Day, what: str, labels: Sequence[str], found: Array, due: Array, scale: Array | None = None
) -> None:
    size = np.abs(due) if scale is None else scale
    day.equal(what, labels, found, due, ROUNDING + RELATIVE_TOLERANCE * size)
