"""`python -m benchmarks.whole_run`: the rolling benchmark against the tests' own programme."""

from __future__ import annotations

import importlib
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import sim

_SEEDS = range(20)


def main() -> None:
    warnings.simplefilter("ignore", sim.InputWarning)
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    check, run = importlib.import_module("whole_run"), importlib.import_module("systems").Run
    found: dict[str, list[float]] = {}

    def note(measure: str, share: float) -> None:
        found.setdefault(measure, []).append(abs(share))

    for seed in _SEEDS:
        grid = check.random_days(seed)
        days = round(len(grid.forecast) * grid.period_hours / 24)
        best, cost = check.whole_run(grid), check.rolling_cost(run(grid))
        note("cost", cost / best.cost - 1)
        if grid.stores:
            bare = check.whole_run(replace(grid, stores=(), inflow=None)).cost
            note("stores' saving", (cost - best.cost) / (bare - best.cost))

        cap = 0.9 * best.emissions_t
        best = check.whole_run(grid, cap_t=cap)
        capped = run(grid, markets={"carbon": {"cap_t_per_day": cap / days, "period_days": days}})
        prices = np.reshape(capped.price("carbon"), (days, -1))[:-2]
        note("carbon price", np.abs(prices / best.carbon_price - 1).max())
        note("emissions", capped.totals.emissions_t.sum() / best.emissions_t - 1)

        cost = check.rolling_cost(run(grid, markets={"certificates": {"share": 0.25}}))
        note("cost with certificates", cost / check.whole_run(grid, share=0.25).cost - 1)
    for measure, gaps in found.items():
        print(f"{measure}: median gap {np.median(gaps):.3%}, worst {max(gaps):.3%} of {len(gaps)}")


if __name__ == "__main__":
    main()
