"""The same markets in PyPSA and ASSUME. Both come with the `benchmarks` extra."""

from __future__ import annotations

import contextlib
import io
import logging
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import yaml

import sim
from benchmarks.measure import Row, data
from benchmarks.rts import with_store
from sim.inputs.loading import load_system
from sim.settings import Settings
from sim.system import System

T = TypeVar("T")

_ENERGY_ONLY: dict[str, Any] = {"markets": "day_ahead_only", "compare": False}
HIGHS = {"solver_name": "highs", "solver_options": {"output_flag": False}, "io_api": "direct"}


def _timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def per_further_day(run: Callable[[int], T], days: int) -> tuple[float, T]:
    """Leaves out imports and reading, which a run of any length pays once."""
    run(1)
    first, _ = _timed(lambda: run(1))
    whole, result = _timed(lambda: run(days))
    return (whole - first) / (days - 1), result


def peer(name: str) -> Any:
    logging.disable(logging.WARNING)
    return import_module(name)


def _row(work: str, against: str, ours: float, theirs: float, answers: str) -> Row:
    measured = f"{ours:.3f} s against {theirs:.3f} s"
    return Row(work, against, measured, f"{theirs / ours:.1f} times as fast", answers)


def _same_cost(results: sim.Results, theirs: float) -> str:
    ours = results.totals["production_cost"].sum()
    assert abs(ours / theirs - 1) < 1e-4, (ours, theirs)
    return f"cost {ours:,.0f} against {theirs:,.0f}"


def assume_example(days: int = 30) -> Iterator[Row]:
    folder = data("assume") / "example_01a"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # ASSUME logs there
        assume, loader = peer("assume"), peer("assume.scenario.loader_csv")
        copy = Path(shutil.copytree(folder, Path(scratch, "example")))
        (copy / "config.yaml").chmod(0o600)
        study = yaml.safe_load((folder / "config.yaml").read_text())["base"]

        def theirs(days: int) -> Path:
            end = pd.Timestamp(study["start_date"]) + pd.Timedelta(days=days)
            (copy / "config.yaml").write_text(yaml.dump({"base": study | {"end_date": str(end)}}))
            database = Path(tempfile.mkdtemp(dir=scratch), "results.db")
            with contextlib.redirect_stderr(io.StringIO()):
                world = assume.World(database_uri=f"sqlite:///{database}")
                loader.load_scenario_folder(world, scratch, "example", "base")
                world.run()
            return database

        def ours(days: int) -> sim.Results:
            out = Path(scratch, "out")
            return sim.run(input=folder, days=days, out=out, overwrite=True, **_ENERGY_ONLY)

        their_seconds, database = per_further_day(theirs, days)
        our_seconds, results = per_further_day(ours, days)
        with contextlib.closing(sqlite3.connect(database)) as connection:
            query = "select product_start, price from market_meta"
            expected = pd.read_sql(
                query, connection, "product_start", parse_dates=["product_start"]
            )
        gap = (results.prices.set_index("time")["price"] - expected["price"]).dropna().abs()
    assert len(gap) >= 24 * days - 2  # ASSUME's first delivery comes after its first opening
    assert gap.max() < 1e-6, gap.max()
    yield _row(
        "`example_01a`, each further day, with output written",
        f"ASSUME {assume.__version__}",
        our_seconds,
        their_seconds,
        f"the same price in all {len(gap)} hours that both clear",
    )


def pypsa_rts(days: int = 8) -> Iterator[Row]:
    pypsa, case = peer("pypsa"), with_store()
    settings = case | _ENERGY_ONLY | {"strategy.lookahead_hours": 0}
    system = load_system(Settings(**case))
    times = pd.date_range(case["start"], periods=24 * days, freq="h")
    network = _as_pypsa(pypsa, system, times)

    def theirs(days: int) -> float:
        network.optimize.optimize_with_rolling_horizon(
            times[: 24 * days],
            horizon=24,
            extra_functionality=lambda n, hours: _ramps(n, hours, system),
            **HIGHS,
        )
        return float((network.generators_t.p * network.generators.marginal_cost).sum().sum())

    their_seconds, cost = per_further_day(theirs, days)
    against = f"PyPSA {pypsa.__version__}, rolling horizon"
    seconds, results = per_further_day(lambda n: sim.run(days=n, **settings), days)
    work = "RTS-GMLC day-ahead energy, each further day"
    yield _row(f"{work}, price-takers", against, seconds, their_seconds, _same_cost(results, cost))
    seconds, results = per_further_day(
        lambda n: sim.run(days=n, strategic=["acme"], **settings), days
    )
    answers = f"cost {results.totals['production_cost'].sum():,.0f}; PyPSA's store takes prices"
    yield _row(f"{work}, strategic 300 MW store", against, seconds, their_seconds, answers)


def _as_pypsa(pypsa: Any, system: System, times: pd.DatetimeIndex) -> Any:
    network, forecast = pypsa.Network(snapshots=times), system.forecast.loc[times]
    network.add("Bus", list(system.network.buses))
    for line in system.network.lines:
        ends = {"bus0": line.from_bus, "bus1": line.to_bus}
        if line.reactance is None:
            network.add("Link", line.name, p_nom=line.capacity_mw, p_min_pu=-1, **ends)
        else:
            network.add("Line", line.name, s_nom=line.capacity_mw, x=line.reactance, **ends)
    for unit in system.generators:
        assert not unit.must_run_mw
        network.add(
            "Generator",
            [f"{unit.name}/{number}" for number in range(len(unit.blocks))],
            bus=unit.bus,
            p_nom=[block.size_mw for block in unit.blocks],
            marginal_cost=[block.cost for block in unit.blocks],
        )
    for plant in system.renewables:
        most = {"p_nom": plant.capacity_mw, "p_max_pu": forecast[plant.name] / plant.capacity_mw}
        network.add("Generator", plant.name, bus=plant.bus, marginal_cost=plant.cost, **most)
    for load in system.loads:
        network.add("Load", load.name, bus=load.bus, p_set=forecast[load.name])
    for store in system.stores:
        network.add(
            "StorageUnit",
            store.name,
            bus=store.bus,
            p_nom=store.discharge_mw,
            p_min_pu=-store.charge_mw / store.discharge_mw,
            max_hours=store.energy_mwh / store.discharge_mw,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
            state_of_charge_initial=store.initial_mwh,
            state_of_charge_set=pd.Series(
                np.where(times.hour == 23, store.initial_mwh, np.nan), times
            ),
        )
    return network


def _ramps(network: Any, hours: pd.DatetimeIndex, system: System) -> None:
    """PyPSA has a generator for each block, but a ramp limits their sum."""
    ramps = pd.Series(
        {u.name: u.ramp_mw_per_h for u in system.generators if u.ramp_mw_per_h < u.capacity_mw}
    ).rename_axis("unit")
    ramps = ramps.sort_index()
    unit_of = network.generators.index.to_series().str.partition("/")[0].rename("unit")
    unit_of = unit_of[unit_of.isin(ramps.index)]
    output = network.model["Generator-p"].sel(name=unit_of.index).groupby(unit_of.to_xarray()).sum()
    change = (output - output.shift(snapshot=1)).isel(snapshot=slice(1, None))
    limit = ramps.to_xarray()
    network.model.add_constraints(change <= limit, name="ramp_up")
    network.model.add_constraints(change >= -limit, name="ramp_down")
    if hours[0] != network.snapshots[0]:
        last = network.generators_t.p.shift().loc[hours[0], unit_of.index]
        before, first = last.groupby(unit_of).sum().to_xarray(), output.isel(snapshot=0)
        network.model.add_constraints(first <= before + limit, name="first_ramp_up")
        network.model.add_constraints(first >= before - limit, name="first_ramp_down")
