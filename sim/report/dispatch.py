"""The report's dispatch stack."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sim.report import style
from sim.report.style import Chart
from sim.report.view import RunView

# From the bottom of the stack up.
LAYERS = {
    "Renewables": style.GREEN,
    "Generators": "#999999",
    "Plants with a strategy": style.VERMILION,
    "Given offers, selling": "#cc79a7",
    "Stores discharging": style.BLUE,
    "Unserved or given up": style.ORANGE,
    "Stores charging": "#56b4e9",
    "Other units buying": "#e8c4d8",
}
RENEWABLES, GENERATORS, LEADERS, GIVEN, DISCHARGING, UNSERVED, CHARGING, BUYING = range(len(LAYERS))


def stack(run: RunView) -> Iterator[Chart]:
    columns = ["behaviour", "time", "owner", "kind", "output_mw", "curtailed_mw"]
    parts = (_layered(part, run.leaders) for part in run.results.batches("dispatch", columns))
    means = run.means(parts, "layer", "mw")
    used = [
        (layer, name, colour)
        for layer, (name, colour) in enumerate(LAYERS.items())
        if any(layer in frame and frame[layer].abs().max() > 1e-3 for frame in means.values())
    ]
    if not used:
        return
    figure = style.panels(run.labels, "Power (MW)")
    for row, behaviour in enumerate(run.behaviours, start=1):
        for layer, name, colour in used:
            trace = style.line(
                means[behaviour][layer],
                name,
                stackgroup="below" if layer >= CHARGING else "above",
                line={"width": 0, "color": colour, "shape": "hv"},
                fillcolor=colour,
                legendgroup=name,
                showlegend=row == 1,
            )
            figure.add_trace(trace, row=row, col=1)
    stages = "redispatch and balancing" if run.zonal else "balancing"
    caption = f"What was delivered, after {stages}. Charging and buying are below zero."
    caption += " Each day's mean." if run.daily else ""
    yield Chart("Dispatch stack", caption, figure.update_yaxes(matches="y"))


def _layered(rows: pd.DataFrame, leaders: list[str]) -> pd.DataFrame:
    load, store = rows["kind"] == "load", rows["kind"] == "storage"
    buys, leads = rows["output_mw"] < 0, rows["owner"].isin(leaders)
    given, green = rows["kind"] == "offer_curve", rows["kind"] == "renewable"
    layer = np.select(
        [load, store & buys, store, buys, leads, given, green],
        [UNSERVED, CHARGING, DISCHARGING, BUYING, LEADERS, GIVEN, RENEWABLES],
        GENERATORS,
    )
    return rows.assign(layer=layer, mw=np.where(load, rows["curtailed_mw"], rows["output_mw"]))
