"""Unit commitment on PGLib-UC, against Egret's tight model on the same solver."""

from __future__ import annotations

import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from benchmarks.measure import Row, data
from sim.inputs.loading import load_system
from sim.model import MarketModel
from sim.settings import Settings

GAP = 0.01
TIME_LIMIT_S = 600


def ours(case: Path) -> tuple[float, float]:
    """The cost of all 48 hours and its gap. The first day's auction looks ahead to the second."""
    markets = {
        "day_ahead": {"commitment": True, "mip_gap": GAP, "time_limit_s": TIME_LIMIT_S},
        "reserve": {"within_ramps": True},
    }
    settings = Settings.model_validate({"input": case, "days": 2, "markets": markets})
    model = MarketModel(load_system(settings), settings, "price_taker")
    model.step()
    first = model.tables["clearings"].iloc[0]
    return float(first["cost"]), float(first["gap"])


def egret(case: Path) -> tuple[float, float]:
    parsed = import_module("egret.parsers.pglib_uc_parser").create_ModelData(str(case))
    model = import_module("egret.models.unit_commitment").create_tight_unit_commitment_model(parsed)
    solver = import_module("pyomo.contrib.appsi.solvers").Highs()
    solver.config.mip_gap, solver.config.time_limit = GAP, TIME_LIMIT_S
    result = solver.solve(model)
    cost = float(result.best_feasible_objective)
    return cost, 1 - float(result.best_objective_bound) / cost


def compare(case: Path) -> Row:
    import_module("egret.models.unit_commitment")  # so that importing is not timed
    began = time.perf_counter()
    cost, gap = ours(case)
    between = time.perf_counter()
    their_cost, their_gap = egret(case)
    seconds, their_seconds = between - began, time.perf_counter() - between
    assert abs(cost - their_cost) <= GAP * max(cost, their_cost), (cost, their_cost)
    return Row(
        f"Commit PGLib-UC's RTS-GMLC {case.stem}, 48 hours, to a {GAP:.0%} gap",
        "Egret's tight model on HiGHS",
        f"{seconds:.0f} s against {their_seconds:.0f} s",
        f"{their_seconds / seconds:.2f} times as fast",
        f"cost {cost:,.0f} (gap {gap:.2%}) against {their_cost:,.0f} ({their_gap:.2%})",
    )


def pglib_uc() -> Iterator[Row]:
    for day in ("2020-07-06", "2020-01-27"):
        yield compare(data("pglib-uc") / "rts_gmlc" / f"{day}.json")
