"""What the market would pay in one period: pieces of constant prices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from market_clearing.arrays import Floats


@dataclass(frozen=True, eq=False)
class Piece:
    """Prices that hold at each of some positions, and so anywhere between them."""

    prices: Floats
    corners: Floats
    # Regulating less in a scenario can only improve its prices, so they may be counted on there.
    may_cut_back: bool = False
    modes: Floats | None = None  # of the owner's day-ahead binaries, where the piece fixes them
    premium: float = 0.0  # earned on top of the prices


Menu = Sequence[Piece]
