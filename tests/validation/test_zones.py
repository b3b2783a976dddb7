"""Zones on public grids and on troubled random ones. Redispatch must end at the nodal cost."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from systems import Run, figure
from troubled import troubled

import sim
from sim.config import resolve_settings
from sim.inputs.export import export_input

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")
needs_data = pytest.mark.skipif(
    "PRICEMAKER_DATA" not in os.environ, reason="PRICEMAKER_DATA is not set"
)
DATA = Path(os.environ.get("PRICEMAKER_DATA", ""))
PYPSA_COST = 6_684_817  # of SciGRID-DE's nodal optimum, by PyPSA 1.4.0


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("zones", [1, 2])
def test_scigrid(zones, tmp_path):
    source = folder = DATA / "pypsa" / "scigrid-de"
    if zones == 2:
        export_input(resolve_settings({"input": source}), folder := tmp_path / "input")
        buses = pd.read_csv(source / "buses.csv", index_col="name")
        (buses.y > 50.5).map({True: "N", False: "S"}).rename("zone").to_csv(folder / "buses.csv")
        (folder / "zone_limits.csv").write_text("from_zone,to_zone,capacity_mw\nN,S,8e3\nS,N,8e3")
    results = sim.run(input=folder, markets="zonal")
    assert results.summary["audit"]["violations"] == []
    assert (
        results.prices.query("market == 'day_ahead'").groupby("time").price.nunique().max() == zones
    )
    assert figure(results, "production_cost") == pytest.approx(PYPSA_COST, rel=1e-4)


@needs_data
@pytest.mark.slow
def test_rts_gmlc_by_its_areas():
    nodal, zonal = (sim.run(input=DATA / "rts-gmlc", days=2, markets=x) for x in ("nodal", "zonal"))
    assert zonal.summary["audit"]["violations"] == []
    assert zonal.flows.query("market == 'day_ahead'").line.nunique() == 3
    assert figure(zonal, "welfare") == pytest.approx(figure(nodal, "welfare"), abs=1e3)


@pytest.mark.parametrize(("seed", "pay"), [(1, "cost"), (2, "market"), (35, "cost")])
def test_outages_commitment_and_side_markets_pass_the_audit(seed, pay):
    grid = troubled(seed, commitment=seed < 3)
    grid = replace(grid, zones=dict.fromkeys(grid.network.buses[:1], "one"))
    markets = {
        "day_ahead": {"network": "zonal", "commitment": seed < 3},
        "redispatch": {"pay": pay, "anticipated": pay == "market"},
        "reserve": {"load_share": 0.05},
        "carbon": {"price": 20},
        "virtual_mw": 30,
    }
    assert len(Run(grid, markets=markets).totals) == 24
