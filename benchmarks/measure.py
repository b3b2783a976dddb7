"""What the benchmarks share."""

from __future__ import annotations

import os
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import highspy

import sim
from sim.config import resolve_settings
from sim.runner import simulate


class Row(NamedTuple):
    work: str
    against: str
    measured: str
    ratio: str
    answers: str  # evidence that both sides solved the same problem


def data(name: str) -> Path:
    if "PRICEMAKER_DATA" not in os.environ:
        raise SystemExit(f"Set PRICEMAKER_DATA to the folder that holds {name}.")
    return Path(os.environ["PRICEMAKER_DATA"]) / name


def one_bid(**settings: Any) -> Any:
    """The row of `decisions` for the first day's only bid."""
    [decision] = sim.run(days=1, compare=False, **settings).decisions.itertuples()
    return decision


def against_kkt(work: str, time_limit_s: float, **settings: Any) -> Row:
    ours = min((one_bid(**settings) for _ in range(3)), key=lambda decision: decision.seconds)
    kkt = one_bid(**settings, **{"strategy.method": "kkt", "solver.time_limit_s": time_limit_s})
    assert ours.anticipated_profit >= 0.99 * kkt.anticipated_profit
    stopped = " (its time limit)" if kkt.status == "time_limit" else ""
    return Row(
        work,
        "`kkt`",
        f"{ours.seconds:.2f} s against {kkt.seconds:.0f} s{stopped}",
        f"{kkt.seconds / ours.seconds:.0f} times as fast",
        f"profit {ours.anticipated_profit:,.0f} ({ours.status}) against "
        f"{kkt.anticipated_profit:,.0f}",
    )


def timed_days(settings: dict[str, Any]) -> tuple[float, float, sim.Results]:
    """Processor seconds for the days alone, with output written, and those inside HiGHS."""
    marks: list[float] = []
    inside, run = [0.0], highspy.Highs.run

    def timed(highs: Any) -> Any:
        began = time.process_time()
        status = run(highs)
        inside[0] += time.process_time() - began
        return status

    with tempfile.TemporaryDirectory() as out:
        highspy.Highs.run = timed
        try:
            simulate(
                resolve_settings(settings | {"out": out, "compare": False}),
                lambda done, total: marks.append(time.process_time()),
            )
        finally:
            highspy.Highs.run = run
        results = sim.load(out)
        for table in ("totals", "decisions"):  # read now, as the folder is about to go
            results[table]
        return marks[-1] - marks[0], inside[0], results
