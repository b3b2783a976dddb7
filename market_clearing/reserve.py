"""The operator's demand for reserve."""

from __future__ import annotations

from market_clearing.algebra import Variable
from market_clearing.arrays import PerPeriod
from market_clearing.grid import GRID, LAST_RESORT
from market_clearing.offers import DOWN, UP, Offer
from market_clearing.rules import Rules


def reserve_demand(up_mw: PerPeriod, down_mw: PerPeriod, rules: Rules) -> Offer:
    """Pays up to the cap for the requirement, and nothing for more.

    The operator gives up reserve before it sheds load at the same price.
    """
    sales = {}
    for product, required in ((UP, up_mw), (DOWN, down_mw)):
        missing = Variable("missing_reserve", price=rules.price_cap, reluctance=1)
        spare = Variable("spare_reserve", reluctance=LAST_RESORT)
        sales[product] = missing.amount - spare.amount - required
    return Offer(f"{GRID} reserve", sales)
