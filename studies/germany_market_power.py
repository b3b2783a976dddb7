"""`python -m studies.germany_market_power RUN`: market power in two weeks of a calibrated Germany.

RUN is the folder that `make backtest` wrote. Both weeks are fitted ones.
"""

from __future__ import annotations

import json
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import sim

LARGEST = ["RWE POWER AG", "UNIPER", "VATTENFALL EUROPE AG", "ENBW ENERGIE BADEN-WURTTEMBERG"]
WEEKS = ("2019-01-15", "2019-07-02")
BATTERY = {"owner": "battery", "charge_mw": 1000, "discharge_mw": 1000, "energy_mwh": 4000}
BATTERY |= {"charge_efficiency": 0.94, "discharge_efficiency": 0.94}

_CURVES = {"strategic": LARGEST, "strategy.beliefs": "offer_curves"}
CASES: dict[str, dict[str, Any]] = {
    **{
        f"{cover:.0%} cover": _CURVES | {"markets.remedies.forward_share": cover}
        for cover in (0.0, 0.4, 0.7)
    },
    "price-takers": {},
    "battery, price-maker": {"units.battery": BATTERY, "strategic": ["battery"]},
    "battery, price-taker": {"units.battery": BATTERY},
}


def one_week(settings: dict[str, Any]) -> dict[str, float]:
    warnings.simplefilter("ignore", sim.InputWarning)
    results = sim.run(**settings, days=7, compare=False)
    assert not results.summary["audit"]["violations"]
    [figures] = results.summary["behaviours"].values()
    profits = {owner: own["profit"] for owner, own in figures["owners"].items()}
    return {
        "price": results.backtest["simulated"].mean(),
        "observed": results.backtest["observed"].mean(),
        "mae": figures["backtest"]["mae"],
        "regret": figures.get("regret") or 0.0,
        "largest_four": sum(profits[owner] for owner in LARGEST),
        "battery": profits.get("battery", 0.0),
    }


def main(run: Path) -> None:
    fitted = json.loads((run / "calibration.json").read_text(encoding="utf-8"))["values"]
    source = yaml.safe_load((run / "config.yaml").read_text(encoding="utf-8"))["input"]
    jobs = pd.MultiIndex.from_product([list(CASES), WEEKS], names=["case", "week"])
    settings = [{"input": source, "start": week, **fitted, **CASES[case]} for case, week in jobs]
    with ProcessPoolExecutor() as pool:
        weeks = pd.DataFrame(pool.map(one_week, settings), jobs)
    print("Means of the weeks:")
    print(weeks.groupby("case", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
