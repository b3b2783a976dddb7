"""What the long-term plan adds to a year: a reservoir against a four-hour store in its place."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sim
from benchmarks.measure import Row, data
from sim.config import resolve_settings
from sim.inputs.export import export_input

_MW, _DAYS = 300, 365


def _write_inflow(folder: Path) -> None:
    """A third of full power on average, with a flood in spring."""
    times = pd.to_datetime(pd.read_csv(folder / "forecast.csv", usecols=["time"])["time"])
    season = np.cos(2 * np.pi * (times.dt.dayofyear - 130) / 365)
    inflow = pd.DataFrame({"time": times, "big": _MW / 3 * (1 + 0.8 * season)})
    inflow.to_csv(folder / "inflow.csv", index=False)


def _timed(settings: dict[str, Any], store: dict[str, Any]) -> tuple[float, sim.Results]:
    began = time.process_time()
    results = sim.run(**settings, units={"big": store}, days=_DAYS, compare=False)
    assert not results.summary["audit"]["violations"]
    return time.process_time() - began, results


def _row(work: str, folder: Path, bus: str) -> Row:
    settings = {"input": folder, "markets": "day_ahead_only"}
    store = {"bus": bus, "owner": "hydro", "discharge_mw": _MW}
    (folder / "inflow.csv").unlink(missing_ok=True)
    short_s, _ = _timed(settings, store | {"charge_mw": _MW, "energy_mwh": 4 * _MW})
    _write_inflow(folder)
    dam = {"charge_mw": 0, "energy_mwh": 1000 * _MW, "initial_mwh": 400 * _MW}
    long_s, results = _timed(settings, store | dam)
    levels = results.storage.query("unit == 'big'")
    return Row(
        f"a year with a reservoir: {work}",
        "a four-hour store in its place",
        f"{long_s:.0f} s against {short_s:.0f} s",
        f"{long_s / short_s:.2f} times the time",
        f"both audits clean; it ends at {levels.energy_mwh.iloc[-1] / dam['initial_mwh']:.0%} of "
        f"its target, and spills {levels.spilled_mwh.sum():,.0f} MWh",
    )


def small_year() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        export_input(resolve_settings({"scenario": "pjm5"}), folder)
        forecast = sim.build_model(scenario="pjm5", days=_DAYS).system.forecast
        forecast.to_csv(folder / "forecast.csv", index_label="time")
        (folder / "settings.yaml").unlink()
        yield _row("`pjm5`, price-takers", folder, "C")


def rts_year() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        export_input(resolve_settings({"input": data("rts-gmlc")}), Path(scratch))
        yield _row("RTS-GMLC, price-takers", Path(scratch), "313")
