"""A markup under unit commitment, against the enumeration of Ye et al. (2019)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Row, one_bid

_ENUMERATED = 100
_IN_THE_PAPER = 10_000


def markup_search() -> Iterator[Row]:
    for producer in (5, 4):
        settings: dict[str, Any] = {
            "scenario": "ye",
            "strategic": [f"producer_{producer}"],
            "solver": {"time_limit_s": 3600},
        }
        ours = one_bid(**settings)
        grid = one_bid(**settings, strategy={"method": "enumeration", "clearings": _ENUMERATED})
        assert ours.anticipated_profit >= 0.999 * grid.anticipated_profit
        seconds = grid.seconds * _IN_THE_PAPER / _ENUMERATED
        yield Row(
            f"the markup of Ye's producer {producer}",
            f"`enumeration` of {_IN_THE_PAPER:,}, extrapolated from {_ENUMERATED}",
            f"{ours.seconds:.1f} s against {seconds:,.0f} s",
            f"{seconds / ours.seconds:,.0f} times as fast",
            f"profit {ours.anticipated_profit:,.0f} at {ours.markup:.4f} against "
            f"{grid.anticipated_profit:,.0f} at {grid.markup:.4f}, the best of {_ENUMERATED}",
        )
