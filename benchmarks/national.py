"""Germany: one bus with 262 plants and 25 stores, and the 585 buses of SciGRID-DE."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import sim
from benchmarks.measure import Row, data, timed_days
from benchmarks.peers import HIGHS, peer, per_further_day
from sim.config import resolve_settings
from sim.inputs.export import export_input
from sim.system import System

LARGEST = ["RWE POWER AG", "UNIPER", "VATTENFALL EUROPE AG", "ENBW ENERGIE BADEN-WURTTEMBERG"]
_START, _PEER_DAYS = "2019-01-14", 6


def _with_neighbours(folder: Path) -> Path:
    """ASSUME's case, with net imports that rise by 80 MW for each EUR/MWh above 38."""
    export_input(resolve_settings({"input": data("germany-2019") / "example_03"}), folder)
    steps = [("neighbours", 38 + 2.5 * (k + 0.5), 200 if k >= 0 else -200) for k in range(-30, 40)]
    pd.DataFrame(steps, columns=["unit", "price", "mw"]).to_csv(folder / "offers.csv", index=False)
    return folder


def _as_pypsa(pypsa: Any, system: System) -> Any:
    network, forecast = pypsa.Network(snapshots=system.forecast.index), system.forecast
    assert system.costs is not None
    assert system.inflow is not None
    network.add("Bus", "de")
    plants = pd.DataFrame(map(vars, system.generators)).set_index("name")
    ramp = (plants.ramp_mw_per_h / plants.capacity_mw).where(lambda share: share < 1)
    ramps = {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
    costs = system.costs[plants.index]
    network.add(
        "Generator", plants.index, bus="de", p_nom=plants.capacity_mw, marginal_cost=costs, **ramps
    )
    for plant in system.renewables:
        most = {"p_nom": plant.capacity_mw, "p_max_pu": forecast[plant.name] / plant.capacity_mw}
        network.add("Generator", plant.name, bus="de", marginal_cost=plant.cost, **most)
    network.add("Load", "all", bus="de", p_set=forecast[[x.name for x in system.loads]].sum(axis=1))
    for store in system.stores:
        network.add(
            "StorageUnit",
            store.name,
            bus="de",
            p_nom=store.discharge_mw,
            p_min_pu=-store.charge_mw / store.discharge_mw,
            max_hours=store.energy_mwh / store.discharge_mw,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
            marginal_cost=store.discharge_cost + store.charge_cost,
            inflow=system.inflow.get(store.name, 0.0),
        )
    return network


def germany() -> Iterator[Row]:
    pypsa = peer("pypsa")
    case: dict[str, Any] = {"input": data("germany-2019") / "example_03", "start": _START}
    model = sim.build_model(**case, days=_PEER_DAYS + 1)
    network, times = _as_pypsa(pypsa, model.system), model.system.forecast.index

    def theirs(days: int) -> float:
        for day in range(days):
            if day:
                network.storage_units["state_of_charge_initial"] = (
                    network.storage_units_t.state_of_charge.loc[times[24 * day - 1]]
                )
            network.optimize(times[24 * day : 24 * day + 48], **HIGHS)
        costs = network.get_switchable_as_dense("Generator", "marginal_cost")
        return float((network.generators_t.p * costs).iloc[: 24 * days].sum().sum())

    their_s, their_cost = per_further_day(theirs, _PEER_DAYS)
    against = f"PyPSA {pypsa.__version__}'s price-taker day, with a 48-hour window"

    def row(work: str, days: int, settings: dict[str, Any]) -> tuple[Row, sim.Results]:
        seconds, _, results = timed_days(case | settings | {"days": days})
        assert not results.summary["audit"]["violations"]
        measured = f"{seconds / days:.2f} s against {their_s:.2f} s"
        ratio = f"{their_s * days / seconds:.1f} times as fast"
        return Row(f"Germany, each of {days} days: {work}", against, measured, ratio, ""), results

    found, taking = row("price-takers", 56, {})
    cost = taking.totals["production_cost"][: 24 * _PEER_DAYS].sum()
    assert abs(cost / their_cost - 1) < 0.01, (cost, their_cost)
    yield found._replace(answers=f"cost of {_PEER_DAYS} days {cost:,.0f} against {their_cost:,.0f}")

    found, results = row("its largest owner strategic", 12, {"strategic": LARGEST[:1]})
    promised, paid = results.decisions[["anticipated_profit", "realised_profit"]].sum()
    yield found._replace(answers=f"paid {paid:,.0f} of {promised:,.0f} anticipated")

    with tempfile.TemporaryDirectory() as scratch:
        settings = {"input": _with_neighbours(Path(scratch)), "strategic": LARGEST}
        settings |= {"strategy.beliefs": "offer_curves", "markets.remedies.forward_share": 0.7}
        found, results = row(
            "four owners with `offer_curves`, 70% cover and neighbours", 31, settings
        )
    figures = results.summary["behaviours"]["strategic"]
    yield found._replace(
        answers=f"{figures['unserved_mwh']:,.0f} MWh shed, and a regret of {figures['regret']:.2%} "
        f"on {figures['days_checked']} days"
    )


_IN_PYPSA = """
import logging, sys, pypsa
logging.disable(logging.WARNING)
network = pypsa.Network(sys.argv[1])
network.optimize(solver_name="highs", solver_options={"output_flag": False}, io_api="direct")
print(network.objective)
"""


def scigrid() -> Iterator[Row]:
    folder, against = (
        data("pypsa") / "scigrid-de",
        f"PyPSA {peer('pypsa').__version__} reading and solving it",
    )

    def command(*words: str | Path) -> tuple[float, str]:
        began = time.perf_counter()
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)
        return time.perf_counter() - began, done.stdout

    their_s, said = command("-c", _IN_PYPSA, folder)
    their_cost, script = float(said.split()[-1]), Path(__file__).parents[1] / "run_sim.py"
    with tempfile.TemporaryDirectory() as out:
        ours = (script, f"input={folder}", f"out={out}", "overwrite=true", "compare=false")
        seconds, _ = command(*ours)
        cost = sim.load(out).totals["production_cost"].sum()
        assert abs(cost / their_cost - 1) < 1e-4
        yield Row(
            "SciGRID-DE, the whole command",
            against,
            f"{seconds:.1f} s against {their_s:.1f} s",
            f"{their_s / seconds:.1f} times as fast",
            f"cost {cost:,.0f} against {their_cost:,.0f}",
        )
        taking = sim.load(out).ledger.query("unit.str.endswith('Brown Coal')")["amount"].sum()
        seconds, _ = command(*ours, "owners.lignite=['*Brown Coal']", "strategic=lignite")
        [bid] = sim.load(out).decisions.itertuples()
        yield Row(
            "SciGRID-DE, one owner of all the lignite",
            against,
            f"{seconds:.0f} s against {their_s:.1f} s",
            f"{seconds / their_s:.1f} times the time",
            f"profit {bid.realised_profit:,.0f} ({bid.status}), and {taking:,.0f} as a price-taker",
        )
