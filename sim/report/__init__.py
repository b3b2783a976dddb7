"""A run's report: one HTML file that opens offline."""

from __future__ import annotations

from pathlib import Path

import plotly.graph_objects as go

from sim.report import answer, charts, congestion, dispatch, market_power, prices, supply_curve
from sim.report.page import write_page
from sim.report.style import Chart
from sim.report.view import RunView
from sim.stored.run import StoredRun

__all__ = ["figures", "write_report"]

CHARTS = (
    charts.gains_by_owner,
    prices.prices,
    prices.duration_curves,
    charts.cumulative_profit,
    charts.profit_by_market,
    charts.cumulative_gains,
    charts.cumulative_totals,
    dispatch.stack,
    charts.stored_energy,
    congestion.congestion,
    charts.emissions_against_cap,
    charts.banked,
    charts.anticipated_profit,
    supply_curve.best_periods,
)


def figures(results: StoredRun) -> dict[str, go.Figure]:
    """The report's figures by title, in its order."""
    run = RunView(results)
    power = market_power.section(run)
    return {chart.title: chart.figure for chart in _charts(run) + (power.charts if power else [])}


def write_report(results: StoredRun, path: str | Path) -> None:
    """Write the report on `results` to the file `path`."""
    run = RunView(results)
    write_page(
        "report.html.j2",
        Path(path),
        run.name,
        run=run,
        headline=answer.headline(run),
        details=answer.details(run),
        notes=answer.notes(run),
        totals=answer.total_rows(run),
        owners=answer.owner_rows(run),
        returns=answer.return_rows(run),
        power=market_power.section(run),
        audit=results.summary.get("audit", {}),
        charts=_charts(run),
    )


def _charts(run: RunView) -> list[Chart]:
    return [chart for draw in CHARTS for chart in draw(run)] if len(run.periods) else []
