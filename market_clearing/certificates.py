"""The operator's side of the market for green certificates."""

from __future__ import annotations

from market_clearing.algebra import Variable
from market_clearing.grid import GRID, LAST_RESORT
from market_clearing.offers import CERTIFICATES, Offer
from market_clearing.rules import Rules


def certificate_limits(rules: Rules) -> Offer:
    """Keeps the price between zero and the buy-out penalty. Loads buy out before it is needed."""
    lacking = Variable("lacking", price=rules.certificate_penalty, reluctance=LAST_RESORT)
    spare = Variable("spare", reluctance=LAST_RESORT)
    return Offer(f"{GRID} certificates", {CERTIFICATES: lacking.amount - spare.amount})
