from dataclasses import dataclass

from agents.assets.base import Asset


@dataclass(frozen=True, kw_only=True)
class Store(Asset):
    charge_mw: float
    discharge_mw: float
    energy_mwh: float
    initial_mwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_h: float = 0.0  # share of the stored energy lost in an hour
    charge_cost: float = 0.0
    discharge_cost: float = 0.0
    reserve_mw: float = 0.0
    reversible: bool = False
