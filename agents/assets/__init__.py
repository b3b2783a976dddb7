"""What owners own. Each kind of asset states its physics once, as an offer at true cost."""

from agents.assets.base import Asset
from agents.assets.commitment import CommittedGenerator, StartCost
from agents.assets.curves import OfferCurve
from agents.assets.gas import GasLoad, GasSupplier
from agents.assets.generator import Generator
from agents.assets.load import Load
from agents.assets.pumped_hydro import PumpedHydro
from agents.assets.storage import Store
from agents.assets.supply import CostBlock, Renewable
from agents.assets.virtual import VirtualUnit

__all__ = [
    "Asset",
    "CommittedGenerator",
    "CostBlock",
    "GasLoad",
    "GasSupplier",
    "Generator",
    "Load",
    "OfferCurve",
    "PumpedHydro",
    "Renewable",
    "StartCost",
    "Store",
    "VirtualUnit",
]
