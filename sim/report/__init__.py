"""A run's report: one HTML file that opens offline."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from sim.report import answer, market_power
from sim.report.charts import CHARTS
from sim.report.view import RunView
from sim.results import Results

__all__ = ["write_report"]


def write_report(results: Results, path: str | Path) -> None:
    """Write the report on `results` to the file `path`."""
    run = RunView(results)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = files(__name__).joinpath("report.html.j2").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        run=run,
        headline=answer.headline(run),
        details=answer.details(run),
        notes=answer.notes(run),
        totals=answer.total_rows(run),
        owners=answer.owner_rows(run),
        returns=answer.return_rows(run),
        power=market_power.section(run),
        audit=results.summary.get("audit", {}),
        charts=[chart for draw in CHARTS for chart in draw(run)] if len(run.periods) else [],
        plotly=get_plotlyjs(),
    )
    Path(path).write_text(page, encoding="utf-8")
