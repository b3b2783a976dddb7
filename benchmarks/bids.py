"""One strategic bid, against the papers' method."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks import rts
from benchmarks.measure import Row, against_kkt


def rts_bid() -> Iterator[Row]:
    # Without ramps or a rival store, both methods are exact and solve the same problem.
    uncoupled: dict[str, dict[str, int | None]] = {
        **{f"*_{kind}_*": {"ramp_mw_per_h": None} for kind in ("CC", "STEAM", "NUCLEAR")},
        "313_STORAGE_1": {"charge_mw": 0, "discharge_mw": 0},
    }
    yield against_kkt(
        "one day's bid on RTS-GMLC without ramps",
        time_limit_s=120,
        **rts.with_store(**uncoupled),
        strategic=["acme"],
        markets="day_ahead_only",
    )
