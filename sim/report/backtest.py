"""The report's back-test: simulated day-ahead prices beside the observed ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sim.analysis.behaviours import LABELS
from sim.report import style
from sim.report.style import Chart
from sim.report.tables import Row, Table
from sim.report.view import MOST_POINTS, RunView
from sim.stored.scores import SCORES
from sim.stored.tables import PRICE_TAKER

OBSERVED = "Observed"


def errors(run: RunView) -> Iterator[Table]:
    scored = {
        k: run.summaries[k]["backtest"] for k in run.behaviours if "backtest" in run.summaries[k]
    }
    if not scored:
        return
    rows = [
        Row(
            LABELS[name],
            ["" if figures[key] is None else f"{figures[key]:z,.2f}" for key in SCORES],
        )
        for name, figures in scored.items()
    ]
    caption = "Per MWh, over every observed price. Bias is simulated less observed." + _markup(run)
    headings = ["Run", "MAE", "RMSE", "Bias", "Correlation"]
    yield Table(run.in_currency("Errors against observed prices"), caption, headings, rows)


def _markup(run: RunView) -> str:
    """As market monitors measure it (Borenstein, Bushnell and Wolak, 2002)."""
    rows = run.results.backtest
    rows = rows[rows["behaviour"] == PRICE_TAKER]
    paid, competitive = (float(rows[key] @ rows["load_mw"]) for key in ("observed", "simulated"))
    if paid <= 0:
        return ""
    return (
        f" Weighted by load, the observed markup over the price-taker run is "
        f"{1 - competitive / paid:z.1%} of the observed price (Borenstein, Bushnell and Wolak, "
        "2002). The model's errors are in that figure too, and a calibration hides real markups "
        "in costs."
    )


def _prices(run: RunView) -> pd.DataFrame:
    """By period: the mean over the observed locations, for each behaviour and as observed."""
    rows = run.results.backtest
    if rows.empty:
        return pd.DataFrame()
    prices = rows.pivot_table("simulated", "time", "behaviour", observed=True)
    return prices.assign(**{OBSERVED: rows.groupby("time")["observed"].mean()})


def _draw(figure: go.Figure, prices: pd.DataFrame, shape: str, **cell: int) -> go.Figure:
    line = {"color": style.BLACK, "width": 1.3, "shape": shape}
    figure.add_trace(
        style.line(prices[OBSERVED], OBSERVED, line=line, marker_color=style.BLACK), **cell
    )
    for behaviour in prices.columns.drop(OBSERVED):
        figure.add_trace(style.behaviour_line(prices[behaviour], behaviour, shape=shape), **cell)
    return figure


def over_time(run: RunView) -> Iterator[Chart]:
    if len(prices := _prices(run)):
        figure = style.figure(f"Price ({run.money} per MWh)")
        caption = "Each day's mean." if run.daily else ""
        _draw(figure, run.thinned(prices, "mean"), "linear" if run.daily else "hv")
        yield Chart("Simulated and observed prices", caption, figure)


def durations(run: RunView) -> Iterator[Chart]:
    if len(prices := _prices(run)) > 1:
        kept = np.unique(np.linspace(0, len(prices) - 1, MOST_POINTS).round().astype(int))
        ranked = np.sort(prices.to_numpy(float), axis=0)[::-1][kept]
        curves = pd.DataFrame(ranked, 100 * (kept + 1) / len(prices), prices.columns)
        figure = _draw(style.figure(f"Price ({run.money} per MWh)", height=380), curves, "vh")
        figure.update_xaxes(title_text="Periods at or above the price (%)", hoverformat=".1f")
        title = "Simulated and observed duration curves"
        yield Chart(
            title, "From the dearest period to the cheapest.", figure.update_layout(margin_b=85)
        )


def patterns(run: RunView) -> Iterator[Chart]:
    prices = _prices(run)
    clock = pd.DatetimeIndex(prices.index)
    if clock.normalize().nunique() < 2:
        return
    means = {"By hour of the day": prices.groupby(clock.hour).mean()}
    if clock.month.nunique() > 1:
        means["By month"] = prices.groupby(clock.month).mean()
    figure = style.panels(list(means), f"Mean price ({run.money} per MWh)", 2, row_height=260)
    for title, cell in style.cells(list(means), columns=2):
        _draw(figure, means[title], "linear", **cell)
    yield Chart("Mean prices by hour and month", "", style.one_legend(figure))
