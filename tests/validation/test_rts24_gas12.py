"""The 24-bus, 12-node system of Ratha et al., with a gas plant as a price-maker."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim


@pytest.fixture(scope="module")
def source():
    path = Path(os.environ.get("PRICEMAKER_DATA", ""), "rts24-gas12")
    if not path.is_dir():
        pytest.skip("set PRICEMAKER_DATA to a folder that holds rts24-gas12")
    return {file.stem: pd.read_csv(file) for file in path.glob("*.csv")}


def write_input(source, folder):
    def named(prefix, numbers):
        return prefix + numbers.astype(str)

    plants, wind, wells = source["all_gens"], source["wind_gens"], source["ng_producers"]
    lines, pipes, demand = source["el_line_data"], source["ng_line_data"], source["hourlyDemand"]
    buses = source["el_bus_data"].query("P_dem_share > 0")
    nodes = source["ng_bus_data"].query("G_dem_share > 0")
    # Weymouth's equation, at the widest difference in pressure that the two ends allow.
    pressure = source["ng_bus_data"].set_index("ngBusNum")
    squares = pipes.From.map(pressure.Pre_max) ** 2 - pipes.To.map(pressure.Pre_min) ** 2
    forecast = {"time": pd.date_range("2024-01-01", periods=24, freq="h")}
    forecast |= {f"load{b.elBusNum}": b.P_dem_share * demand.elTotDem for b in buses.itertuples()}
    forecast |= {f"gas{n.ngBusNum}": n.G_dem_share * demand.ngTotDem for n in nodes.itertuples()}
    for farm in wind.itertuples():
        forecast[f"wind{farm.WindNum}"] = (
            farm.W_instcap * source["wind_factors"][f"WF{farm.WindNum}"]
        )
    tables = {
        "generators": {
            "name": named("plant", plants.UnitNum),
            "bus": plants.elBusNum,
            "capacity_mw": plants.PG_max,
            "cost": plants.C_1,
            "gas_per_mwh": plants.ng_ConvEff,
            "gas_node": plants.ngBusNum,
        },
        "renewables": {
            "name": named("wind", wind.WindNum),
            "bus": wind.elBusNum,
            "capacity_mw": wind.W_instcap,
        },
        "loads": {"name": named("load", buses.elBusNum), "bus": buses.elBusNum},
        "lines": {
            "name": named("line", lines.LineNum),
            "from_bus": lines.From,
            "to_bus": lines.To,
            "reactance": lines.adm,
            "capacity_mw": lines.f_max,
        },
        "gas_suppliers": {
            "name": named("well", wells.ngProdNum),
            "gas_node": wells.Gnode,
            "capacity": wells.Prod_max,
            "min_output": wells.Prod_min,
            "cost": wells.C_prod,
        },
        "gas_loads": {"name": named("gas", nodes.ngBusNum), "gas_node": nodes.ngBusNum},
        "pipelines": {
            "name": named("pipe", pipes.PipeLineNum),
            "from_node": pipes.From,
            "to_node": pipes.To,
            "capacity": pipes.Kmu * np.sqrt(squares),
        },
        "forecast": forecast,
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def test_gas_costs_what_the_merit_order_of_the_wells_says(source, tmp_path):
    write_input(source, tmp_path)
    results = sim.run(input=tmp_path, strategic=["plant1"], markets="day_ahead_only")
    assert results.summary["audit"]["violations"] == []

    # No pipeline is full, so the cheapest wells meet the gas load and the plants' burn.
    plants, wells = source["all_gens"], source["ng_producers"].sort_values("C_prod")
    rates = plants.set_index("plant" + plants.UnitNum.astype(str)).ng_ConvEff
    for behaviour in ("strategic", "price_taker"):
        dispatch = results.dispatch[results.dispatch.behaviour == behaviour]
        burn = (dispatch.output_mw * dispatch.unit.map(rates)).groupby(dispatch.time).sum()
        assert burn.sum() > 0
        needed = burn.to_numpy() + source["hourlyDemand"].ngTotDem.to_numpy()
        cheaper = (wells.Prod_max.cumsum() - wells.Prod_max).to_numpy()
        drawn = np.clip(needed[:, None] - cheaper, 0, wells.Prod_max.to_numpy())
        ledger = results.ledger[results.ledger.behaviour == behaviour]
        paid = -ledger.amount[ledger.item == "gas_cost"].sum()
        assert paid == pytest.approx((drawn @ wells.C_prod.to_numpy()).sum())
