"""The report's section on market power, built from the table `monitor`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from sim.report import style
from sim.report.answer import Row, owner_tags
from sim.report.style import Chart
from sim.report.view import LABELS, RunView

MOST_OWNERS = 8


@dataclass(frozen=True)
class Section:
    caption: str
    headings: list[str]
    rows: list[Row]
    charts: list[Chart]


def section(run: RunView) -> Section | None:
    """On the strategic run, if there was one."""
    if not len(run.periods) or run.results.monitor.empty:
        return None
    monitor, behaviour = run.results.monitor, run.behaviours[-1]
    rows = monitor[monitor["behaviour"] == behaviour]
    by_owner, tags = rows.groupby("owner", observed=True), owner_tags(run)
    shares = by_owner["sales_share"].mean().fillna(0)
    columns = {
        "Mean share of sales": (shares, ".1%"),
        # A price near zero makes the index huge, which would swamp a mean.
        "Median Lerner index": (by_owner["lerner"].median(), "z.2f"),
        "Lowest RSI": (by_owner["residual_supply_index"].min(), ".2f"),
        "Pivotal periods": (by_owner["pivotal"].sum(), ",.0f"),
    }
    if run.compared:
        columns["Mean withheld (MW)"] = (by_owner["withheld_mw"].mean(), ",.1f")
        columns["Gain"] = (by_owner["gain"].sum(), "+z,.0f")
    owners = sorted(shares.index, key=lambda owner: (owner not in tags, -shares[owner], owner))
    table = [
        Row(owner, [_cell(x[owner], form) for x, form in columns.values()], tags.get(owner, ""))
        for owner in owners[:MOST_OWNERS]
    ]
    hhi = _cell(rows.drop_duplicates("time")["period_hhi"].mean(), ",.0f")
    caption = f"The {LABELS[behaviour].lower()} run's day-ahead market. Mean HHI: {hhi} of 10,000."
    if len(owners) > MOST_OWNERS:
        caption += f" Showing {MOST_OWNERS} of {len(owners)} owners."
    return Section(caption, list(columns), table, [*concentration(run), *withheld(run, rows)])


def concentration(run: RunView) -> Iterator[Chart]:
    periods = run.results.monitor.drop_duplicates(["behaviour", "time"]).set_index("time")
    figure = style.figure("HHI", height=280)
    for behaviour in run.behaviours:
        hhi = run.thinned(periods.loc[periods["behaviour"] == behaviour, ["period_hhi"]], "mean")
        figure.add_trace(style.behaviour_line(hhi["period_hhi"], behaviour, shape="hv"))
    caption = "The sum of the owners' squared percentage shares. A sole seller gives 10,000."
    yield Chart("Concentration of sales", caption + _daily(run), figure)


def withheld(run: RunView, rows: pd.DataFrame) -> Iterator[Chart]:
    by_time = rows.pivot(index="time", columns="owner", values="withheld_mw")
    totals = by_time.sum()
    owners = totals[totals > 0.01].nlargest(MOST_OWNERS).index
    if owners.empty:
        return
    shown = run.thinned(by_time[owners], "mean")
    figure = style.figure("Withheld (MW)", height=280)
    figure.add_traces([style.line(shown[owner], owner, line_shape="hv") for owner in owners])
    caption = "Cheaper than its price yet unsold, beyond what the price-taker run leaves unsold."
    yield Chart("Capacity withheld", caption + _daily(run), figure)


def _daily(run: RunView) -> str:
    return " Each day's mean." if run.daily else ""


def _cell(value: float, form: str) -> str:
    return "n/a" if pd.isna(value) else format(value, form)
