import math
from dataclasses import dataclass

from agents.assets.base import Asset


@dataclass(frozen=True)
class CostBlock:
    size_mw: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Generator(Asset):
    capacity_mw: float
    blocks: tuple[CostBlock, ...]  # cheapest first; their sizes sum to the capacity
    reserve_mw: float = 0.0
    reserve_cost: float = 0.0
    up_cost: float = 0.0  # per MWh of upward regulation, on top of the energy's cost
    down_cost: float = 0.0  # per MWh of downward regulation, taken off the cost saved
    ramp_mw_per_h: float = math.inf
    initial_mw: float | None = None  # None: the first period is free of ramp limits
    emissions_t_per_mwh: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Renewable(Asset):
    capacity_mw: float
    cost: float = 0.0
    technology: str = "wind"  # wind, solar or other: picks the weather model
