"""`python -m benchmarks.coupled`: the default method against `kkt`, on further seeds."""

from __future__ import annotations

import importlib
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import sim
from benchmarks.measure import one_bid

_SEEDS, _KKT_SECONDS = range(100, 148), 4


def main() -> None:
    warnings.simplefilter("ignore", sim.InputWarning)
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    write, shares, proven = importlib.import_module("cases.coupled").write, [], 0
    for seed in _SEEDS:
        with tempfile.TemporaryDirectory() as scratch:
            folder = write(seed, Path(scratch))
            results = sim.run(input=folder)
            exact = {"strategy.method": "kkt", "solver.time_limit_s": _KKT_SECONDS}
            kkt = one_bid(input=folder, **exact)
        taking = results.summary["behaviours"]["price_taker"]["owners"]["me"]["profit"]
        ours, best = results.decisions.realised_profit.sum(), kkt.realised_profit
        shares.append(1.0 if ours >= best - 1e-4 * abs(best) else (ours - taking) / (best - taking))
        proven += kkt.status == "exact"
        print(f"seed {seed}: {shares[-1]:.1%} ({kkt.status})", flush=True)
    print(
        f"mean {np.mean(shares):.1%}, worst {min(shares):.1%}; kkt proved {proven} of {len(shares)}"
    )


if __name__ == "__main__":
    main()
