"""One strategic bid, against the papers' method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks import rts
from benchmarks.measure import Row, against_kkt, one_bid


def two_stage_bid() -> Iterator[Row]:
    yield against_kkt("Nasrolahpour's case 3", time_limit_s=180, scenario="nasrolahpour_3")


def scenario_count() -> Iterator[Row]:
    few, many = (
        one_bid(scenario="alberta", strategy={"scenarios": count}, solver={"time_limit_s": 600})
        for count in (4, 64)
    )
    yield Row(
        "an Alberta bid with 64 scenarios",
        "4 scenarios",
        f"{many.seconds:.1f} s against {few.seconds:.1f} s",
        f"{many.seconds / few.seconds:.1f} times the time, for 16 times the scenarios",
        f"profit {many.anticipated_profit:,.0f} against {few.anticipated_profit:,.0f}",
    )


def larger_bids() -> Iterator[Row]:
    simplest = one_bid(scenario="nasrolahpour_3")
    cases: dict[str, dict[str, Any]] = {
        "an Alberta bid with 16 scenarios": {"scenario": "alberta"},
        "a bid for two stores on a congested grid": {"scenario": "dimitriadis_2_congested"},
        "a bid on RTS-GMLC with reserve": rts.with_store(big=rts.STORE | {"reserve_mw": 100})
        | {"strategic": ["acme"]},
    }
    for work, settings in cases.items():
        bid = one_bid(**settings)
        yield Row(
            work,
            "case 3",
            f"{bid.seconds:.1f} s against {simplest.seconds:.1f} s",
            f"{bid.seconds / simplest.seconds:.1f} times the time",
            f"profit {bid.anticipated_profit:,.0f} ({bid.status})",
        )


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
