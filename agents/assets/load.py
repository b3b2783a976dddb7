from dataclasses import dataclass

from agents.assets.base import Asset


@dataclass(frozen=True, kw_only=True)
class Load(Asset):
    bid_price: float | None = None  # None: the price cap
    reserve_share: float = 0.0  # of its forecast, in each direction
    reserve_cost: float = 0.0
