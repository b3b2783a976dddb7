"""The merchant's investment on 24 buses and three characteristic days."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Row
from sim.config import resolve_settings
from sim.markets.investment import Investment
from sim.runner import prepare


def _gate(method: str, time_limit_s: float) -> dict[str, Any]:
    """The study's row of `investment_gates`. No day is traded."""
    settings = resolve_settings(
        {
            "scenario": "guo_24bus",
            "investment": {"method": method},
            "solver": {"time_limit_s": time_limit_s},
        }
    )
    [gate] = Investment(prepare(settings)[1]["strategic"]).decide(0)["investment_gates"]
    return gate


def merchant_investment(kkt_limit_s: float | None = None) -> Iterator[Row]:
    """Unless it is given a limit, `kkt` has 31 times as long as the default method took."""
    ours = _gate("auto", 300)
    kkt = _gate("kkt", kkt_limit_s or 31 * ours["seconds"])
    assert ours["merchant_profit"] >= 0.99 * kkt["merchant_profit"]
    stopped = " (its time limit)" if kkt["status"] == "time_limit" else ""
    yield Row(
        "Merchant investment, 24 buses and 3 characteristic days",
        "`kkt`",
        f"{ours['seconds']:.1f} s against {kkt['seconds']:.0f} s{stopped}",
        f"{kkt['seconds'] / ours['seconds']:.0f} times as fast",
        f"profit {ours['merchant_profit']:,.0f} ({ours['status']}) against "
        f"{kkt['merchant_profit']:,.0f}",
    )
