"""Gives generators their cost blocks."""

import math

from agents.assets import CostBlock
from sim.inputs.problems import Problems
from sim.inputs.schema import COST_BLOCKS, GENERATORS
from sim.inputs.tables.rows import Row
from sim.spelling import suggestion

_ROUNDING = 1e-3  # of the capacity: three blocks of 33.33 make 100


def attach_blocks(rows: list[Row], problems: Problems, names_known: bool) -> None:
    generators = {row.name: row for row in rows if row.table is GENERATORS}
    if not names_known:
        for generator in generators.values():
            generator.reported.add("cost")  # there is no telling which of them have blocks
        return
    grouped: dict[str, list[Row]] = {}
    for row in (row for row in rows if row.table is COST_BLOCKS):
        name = row.values.get("generator")
        if name in generators:
            grouped.setdefault(name, []).append(row)
        elif name is not None:
            problems.add(
                row.place("generator"),
                f"unknown generator {name!r}. Use a name from {GENERATORS.file}."
                + suggestion(name, generators),
            )
    for name, own in grouped.items():
        generators[name].reported.add("cost")  # no longer required
        _attach(generators[name], own, problems)


def _attach(generator: Row, rows: list[Row], problems: Problems) -> None:
    capacity = generator.values.get("capacity_mw")
    if capacity is None or not all({"size_mw", "cost"} <= row.values.keys() for row in rows):
        return
    total = math.fsum(row.values["size_mw"] for row in rows)
    if not math.isclose(total, capacity, rel_tol=_ROUNDING):
        problems.add(
            rows[-1].place("size_mw"),
            f"the blocks of {generator.name!r} sum to {total:g} MW, but its capacity_mw is "
            f"{capacity:g} ({generator.origin}). Make them equal.",
        )
        return
    sizes: dict[float, float] = {}  # blocks of one cost are merged
    for cost, size in sorted((row.values["cost"], row.values["size_mw"]) for row in rows):
        if size > 0 or total == 0:
            sizes[cost] = sizes.get(cost, 0.0) + size
    blocks = tuple(CostBlock(size, cost) for cost, size in sizes.items())
    generator.blocks = blocks
    generator.values["cost"] = blocks[0].cost
    generator.set_by["cost"] = min(rows, key=lambda row: row.values["cost"]).place("cost")


def fitted_blocks(generator: Row) -> tuple[CostBlock, ...]:
    """The blocks, scaled to the generator's capacity and shifted to its cost, edited or not."""
    capacity, cost = generator.values["capacity_mw"], generator.values["cost"]
    total = math.fsum(block.size_mw for block in generator.blocks)
    if total == 0:
        return (CostBlock(capacity, cost),)
    scale, shift = capacity / total, cost - generator.blocks[0].cost
    return tuple(CostBlock(block.size_mw * scale, block.cost + shift) for block in generator.blocks)


def cost_spread(generator: Row) -> float:
    """How much more the dearest block costs than the cheapest."""
    return generator.blocks[-1].cost - generator.blocks[0].cost if generator.blocks else 0.0
