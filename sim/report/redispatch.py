"""The report's chart of redispatch over time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from market_clearing.offers import REDISPATCH
from sim.report import style
from sim.report.style import Chart
from sim.report.view import RunView

LAST_RESORT = "last_resort"  # the operator's own units, which have no kind
KINDS = {
    "renewable": ("Renewables", style.GREEN),
    "generator": ("Generators", "#999999"),
    "offer_curve": ("Given offers", "#cc79a7"),
    "storage": ("Stores", style.BLUE),
    "load": ("Loads", style.ORANGE),
    LAST_RESORT: ("Shortage or surplus", style.VERMILION),
}
_NOISE_MW = 1e-3


def over_time(run: RunView) -> Iterator[Chart]:
    if not run.zonal:
        return
    moves = run.means(_moves(run), "layer", "quantity")
    layers = [
        (f"{kind} {way}", way, name, colour)
        for way in ("up", "down")
        for kind, (name, colour) in KINDS.items()
        if any(f"{kind} {way}" in frame for frame in moves.values())
    ]
    if not layers:
        return
    figure = style.panels(run.labels, "Change in output (MW)")
    totals = run.results.totals.set_index("time").sort_index()
    curtails = totals["redispatch_curtailed_mwh"].max() > _NOISE_MW
    for row, behaviour in enumerate(run.behaviours, start=1):
        for layer, way, name, colour in layers:
            trace = style.line(
                moves[behaviour][layer],
                name,
                stackgroup=way,
                line={"width": 0, "color": colour, "shape": "hv"},
                fillcolor=colour,
                hovertemplate=f"%{{y:,.2f}} {way}",
            )
            figure.add_trace(trace, row=row, col=1)
        if curtails:
            mwh = totals.loc[totals["behaviour"] == behaviour, ["redispatch_curtailed_mwh"]]
            mw = run.thinned(-mwh / run.period_hours, "mean").iloc[:, 0]
            dotted = {"color": style.BLACK, "width": 1.5, "dash": "dot", "shape": "hv"}
            figure.add_trace(style.line(mw, "Curtailment", line=dotted), row=row, col=1)
    figure.add_hline(y=0, line={"color": style.BLACK, "width": 1})  # the areas hide the axis's own
    caption = "How units were moved from the zonal schedule to fit the grid: up above zero, and "
    caption += (
        "down below. Curtailment is the renewable output taken off."
        if curtails
        else ("down below. No renewable output was curtailed.")
    )
    caption += " Each day's mean." if run.daily else ""
    yield Chart("Redispatch", caption, style.one_legend(figure).update_yaxes(matches="y"))


def _moves(run: RunView) -> Iterator[pd.DataFrame]:
    """Up and down are kept apart, as within a kind they would cancel."""
    for part in run.in_market("awards", REDISPATCH, "unit", "quantity"):
        moved = part[part["quantity"].abs() > _NOISE_MW]
        if len(moved):
            kinds = moved["unit"].astype(str).map(run.units["kind"]).fillna(LAST_RESORT)
            yield moved.assign(layer=kinds + np.where(moved["quantity"] > 0, " up", " down"))
