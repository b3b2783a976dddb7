"""The report's section on market power, built from the table `monitor`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from sim.analysis.behaviours import LABELS
from sim.report import style
from sim.report.answer import Row
from sim.report.style import Chart
from sim.report.view import RunView

MOST_OWNERS = 8
MEASURES = (
    *("time", "owner", "sales_share", "lerner", "residual_supply_index", "pivotal"),
    *("withheld_mw", "gain", "period_hhi"),
)


@dataclass(frozen=True)
class Section:
    caption: str
    headings: list[str]
    rows: list[Row]
    charts: list[Chart]


def section(run: RunView) -> Section | None:
    """On the strategic run, if there was one."""
    behaviour, tags = run.behaviours[-1] if len(run.periods) else "", run.tags
    sums = [
        part.groupby("owner", observed=True)[["sales_share", "withheld_mw"]].sum().rename(index=str)
        for part in _parts(run, behaviour, ["owner", "sales_share", "withheld_mw"])
    ]
    if not sums:
        return None
    totals = pd.concat(sums).groupby(level=0, observed=True).sum()
    owners = sorted(totals.index, key=lambda o: (o not in tags, -totals["sales_share"][o], o))
    withholders = list(totals["withheld_mw"].loc[lambda mw: mw > 0.01].nlargest(MOST_OWNERS).index)
    # A year of every owner's rows is too much to hold, so keep only those shown.
    shown = [*owners[:MOST_OWNERS], *withholders]
    rows = pd.concat(
        part[part["owner"].isin(shown)].astype({"owner": str})
        for part in _parts(run, behaviour, MEASURES)
    )
    by_owner = rows.groupby("owner")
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
        columns[run.in_currency("Gain")] = (by_owner["gain"].sum(), "+z,.0f")
    table = [
        Row(owner, [_cell(x[owner], form) for x, form in columns.values()], tags.get(owner, ""))
        for owner in owners[:MOST_OWNERS]
    ]
    hhi = _cell(rows.drop_duplicates("time")["period_hhi"].mean(), ",.0f")
    caption = f"The {LABELS[behaviour].lower()} run's day-ahead market. Mean HHI: {hhi} of 10,000."
    if len(owners) > MOST_OWNERS:
        caption += f" Showing {MOST_OWNERS} of {len(owners)} owners."
    charts = [*concentration(run), *withheld(run, rows, withholders)]
    return Section(caption, list(columns), table, charts)


def concentration(run: RunView) -> Iterator[Chart]:
    figure = style.figure("HHI", height=280)
    for behaviour in run.behaviours:
        parts = _parts(run, behaviour, ["time", "period_hhi"])
        periods = pd.concat(part.drop_duplicates("time") for part in parts).drop_duplicates("time")
        hhi = run.thinned(periods.set_index("time")[["period_hhi"]], "mean")
        figure.add_trace(style.behaviour_line(hhi["period_hhi"], behaviour, shape="hv"))
    caption = "The sum of the owners' squared percentage shares. A sole seller gives 10,000."
    yield Chart("Concentration of sales", caption + _daily(run), figure)


def withheld(run: RunView, rows: pd.DataFrame, owners: list[str]) -> Iterator[Chart]:
    if not owners:
        return
    by_time = rows.pivot(index="time", columns="owner", values="withheld_mw")
    shown = run.thinned(by_time[owners], "mean")
    figure = style.figure("Withheld (MW)", height=280)
    figure.add_traces([style.line(shown[owner], owner, line_shape="hv") for owner in owners])
    caption = "Cheaper than its price yet unsold, beyond what the price-taker run leaves unsold."
    yield Chart("Capacity withheld", caption + _daily(run), figure)


def _parts(run: RunView, behaviour: str, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    for part in run.results.batches("monitor", ["behaviour", *columns]):
        yield part[part["behaviour"] == behaviour]


def _daily(run: RunView) -> str:
    return " Each day's mean." if run.daily else ""


def _cell(value: float, form: str) -> str:
    return "n/a" if pd.isna(value) else format(value, form)
