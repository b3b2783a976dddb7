from dataclasses import dataclass

from market_clearing.network import SYSTEM


@dataclass(frozen=True, kw_only=True)
class Asset:
    name: str
    owner: str
    bus: str = SYSTEM
