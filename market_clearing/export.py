"""An auction as an LP or MPS file, for any other solver."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from market_clearing.auction import Auction
from market_clearing.offers import NO_SCENARIO
from market_clearing.solver import write_programme
from market_clearing.structure import Label

SUFFIXES = (".lp", ".mps")


def write_auction(auction: Auction, hours: float, path: Path) -> None:
    """Names read `block_1(coal,7)`: a variable or constraint, its unit or location, the period.

    The objective is in money, so a balance's dual is the price times the `hours` of a period.
    """
    structure, programme = auction.structure, auction.programme
    balances = [Label(p.location, p.scenario, f"balance_{p.market}") for p in structure.products]
    rows = _names([*balances, *structure.rows[len(balances) :]], auction.periods)
    in_force = np.isfinite(programme.row_lower) | np.isfinite(programme.row_upper)
    programme = programme.part(in_force, np.ones(programme.cost.size, dtype=bool))
    write_programme(
        programme.with_cost(hours * programme.cost),
        np.tile(structure.binary, auction.periods),
        _names(structure.columns, auction.periods),
        [name for name, kept in zip(rows, in_force, strict=True) if kept],
        path,
    )


def _names(labels: Iterable[Label], periods: int) -> list[str]:
    seen: Counter[tuple[str, str]] = Counter()
    stems = []
    for unit, scenario, name in labels:
        name = _plain(name) if name[:1].isalpha() else f"_{_plain(name)}"
        where = _plain(unit) + ("" if scenario == NO_SCENARIO else f",scenario_{scenario}")
        seen[name, where] += 1
        # A bid may split a variable, and two units' names may differ only in what was replaced.
        part = f".{seen[name, where]}" if seen[name, where] > 1 else ""
        stems.append(f"{name}{part}({where},")
    return [f"{stem}{period})" for period in range(periods) for stem in stems]


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", text)[:100]
