"""What output costs and consumption is worth, by the inputs. Amounts are per hour."""

from __future__ import annotations

import numpy as np

from sim.audit.blocks import cleared_blocks, curve_cost
from sim.audit.day import GAS_AFTER, Array, Day, field, names
from sim.audit.stages import Stage
from sim.audit.units import demand_share, load_bids, usable


def operating_cost(day: Day, stage: Stage) -> Array:
    """By unit: the cost of its position after that stage, and of every change on the way there."""
    system, position = day.system, stage.position
    cost = np.zeros_like(position)

    columns = day.columns(system.generators)
    output, (sizes, prices) = position[:, columns], _blocks(day)
    used = np.clip(output[:, :, None] - (sizes.cumsum(axis=1) - sizes), 0, sizes)
    cost[:, columns] = (used * (prices - prices[:, :1])).sum(axis=2)
    cost[:, columns] += output * day.varying(system.generators, prices[:, 0])
    for later in day.stages[1 : day.stages.index(stage) + 1]:
        cost[:, columns] += _regulation_cost(day, later)

    columns, fixed = day.columns(system.renewables), field(system.renewables, "cost")
    cost[:, columns] = position[:, columns] * day.varying(system.renewables, fixed)

    columns = day.columns(system.stores)
    cost[:, columns] = np.maximum(-position[:, columns], 0) * field(system.stores, "charge_cost")
    cost[:, columns] += np.maximum(position[:, columns], 0) * field(system.stores, "discharge_cost")

    outside_blocks = position.copy()
    for order in cleared_blocks(day):
        cost[:, order.column] += order.cost
        outside_blocks[:, order.column] -= order.output
    for unit, column in zip(system.curves, day.columns(system.curves), strict=True):
        cost[:, column] += curve_cost(*day.steps(unit), outside_blocks[:, column])
    return cost


def _blocks(day: Day) -> tuple[Array, Array]:
    """Sizes and costs, by generator and block."""
    generators = day.system.generators
    blocks = np.zeros((2, len(generators), max((len(g.blocks) for g in generators), default=1)))
    for row, generator in enumerate(generators):
        for rank, block in enumerate(generator.blocks):
            blocks[:, row, rank] = block.size_mw, block.cost
    return blocks[0], blocks[1]


def _regulation_cost(day: Day, stage: Stage) -> Array:
    """By generator. What an outage takes from the schedule is no regulation."""
    generators, columns = day.system.generators, day.columns(day.system.generators)
    left = day.shares(names(day.system.units), stage)
    left[:, day.columns(day.committed)] *= usable(day, stage)
    left = left[:, columns] * field(generators, "capacity_mw")
    output = stage.position[:, columns]
    change = output - np.minimum(output - stage.award[:, columns], left)
    up, down = field(generators, "up_cost"), field(generators, "down_cost")
    return np.asarray(change * np.where(change > 0, up, -down))


def marginal_cost(day: Day, output: Array) -> tuple[Array, Array]:
    """By generator: the least and most that a MWh at this output may cost, with carbon and gas."""
    generators, (sizes, prices) = day.system.generators, _blocks(day)
    reached = (output[:, :, None] > sizes.cumsum(axis=1) - sizes) & (sizes > 0)
    cost = (reached * (prices - prices[:, :1])).max(axis=2) + day.varying(generators, prices[:, 0])
    burns = (output > 0) | (field(generators, "consume_mw") == 0)
    cost += burns * gas_cost(day)[:, day.columns(generators)]
    tonnes = burns * field(generators, "emissions_t_per_mwh")
    low, high = np.sort([cost + tonnes * price for price in carbon_price(day)], axis=0)
    return low, high


def carbon_price(day: Day) -> tuple[Array, Array]:
    """The least and most that offers may count on. Under a cap, that is in no table."""
    rules, series = day.settings.markets.carbon, day.system.carbon_prices
    every = np.ones((len(day.times), 1))
    if rules.cap_t_per_day is None:
        price = rules.price * every if series is None else day.series(series, ["price"])
        return price, price
    # Offers made before the first auction count on the setting.
    return min(rules.floor, rules.price) * every, max(rules.penalty, rules.price) * every


def gas_cost(day: Day) -> Array:
    """By unit, for each MWh that it generates, at the price of scheduled gas."""
    cost = np.zeros((len(day.times), len(day.units)))
    if day.gas_nodes:
        burners = [unit for unit in day.system.units if unit.gas_per_mwh]
        nodes = [day.gas_nodes.index(unit.gas_node) for unit in burners]
        prices = day.prices_at(GAS_AFTER[day.schedule.market], day.gas_nodes)[:, nodes]
        cost[:, day.columns(burners)] = prices * field(burners, "gas_per_mwh")
    return cost


def benefit(day: Day, stage: Stage) -> Array:
    """The area under each load's demand curve, which its bid caps."""
    loads, bids = day.system.loads, load_bids(day)
    consumed = -stage.position[:, day.columns(loads)]
    series = day.series(stage.weather, names(loads))
    elasticity, reference = field(loads, "elasticity"), field(loads, "reference_price")
    with np.errstate(divide="ignore", invalid="ignore"):
        last = reference * (1 + (1 - consumed / series) / elasticity)
        first = np.minimum(bids, reference * (1 + 1 / elasticity))
        at_bid = np.minimum(consumed, series * demand_share(day, bids))
        sloped = at_bid * first + (consumed - at_bid) * (first + last) / 2
    flat = consumed * np.where(elasticity > 0, first, bids)
    return np.where((elasticity > 0) & (series > 0), sloped, flat)
