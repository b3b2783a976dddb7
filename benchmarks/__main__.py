"""`python -m benchmarks [NAME ...]` prints a table of the named benchmarks, or of all."""

from __future__ import annotations

import argparse
import warnings

import sim
from benchmarks import bids, commitment_peer, investment, markups
from benchmarks.measure import Row

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        bids.rts_bid,
        bids.two_stage_bid,
        bids.scenario_count,
        bids.larger_bids,
        commitment_peer.pglib_uc,
        investment.merchant_investment,
        markups.markup_search,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"no benchmark {unknown[0]}: choose from {', '.join(BENCHMARKS)}")
    warnings.simplefilter("ignore", sim.InputWarning)
    print("| " + " | ".join(Row._fields) + " |\n" + "| --- " * len(Row._fields) + "|")
    for name in names:
        for row in BENCHMARKS[name]():
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
