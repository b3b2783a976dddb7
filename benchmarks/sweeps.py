"""How a sweep's time falls with a second worker."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row

COMMAND = Path(__file__).parents[1] / "run_sim.py"
JOBS, DAYS = 4, 500


def _timed(workers: int) -> tuple[float, pd.DataFrame]:
    """The whole command, with its start-up and reports."""
    sweep = ["-m", "scenario=nasrolahpour_1", f"days={DAYS}", f"seed=range({JOBS})"]
    launcher = ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={workers}"]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, str(COMMAND), *sweep, *launcher, f"out={out}"]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start, pd.read_parquet(Path(out, "sweep.parquet"))


def two_workers() -> Iterator[Row]:
    (one, expected), (two, table) = _timed(1), _timed(2)
    pd.testing.assert_frame_equal(table, expected)
    yield Row(
        f"A sweep of {JOBS} jobs of {DAYS} days on two joblib workers",
        "one worker",
        f"{two:.0f} s against {one:.0f} s",
        f"{one / two:.2f} times as fast",
        "the same table",
    )
