"""Each price-maker's offer curve against its cost and its residual demand."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sim.report import style
from sim.report.style import Chart
from sim.report.view import RunView

MOST_OWNERS = 6
CURVES: dict[str, dict[str, Any]] = {
    "residual_demand": {"name": "Residual demand", "line": {"color": style.BLUE, "width": 2}},
    "offer": {"name": "Offer", "line": {"color": style.VERMILION, "width": 2.5}},
    "cost": {"name": "Marginal cost", "line": {"color": style.BLACK, "width": 1.5, "dash": "dot"}},
    "cleared": {"name": "Cleared", "mode": "markers", "marker": {"color": style.BLACK, "size": 10}},
}
CAPTION = (
    "The period in which the owner's offers moved its {price} most, on its best day of "
    "those checked. Residual demand is the price at each net sale, given rivals' offers: the "
    "steeper it is, the more it pays to sell less. Below its contracts and load, an owner may "
    "offer under cost. Stores are held as they cleared, so an owner of stores alone has no offer "
    "or cost here."
)


def against_residual_demand(run: RunView) -> Iterator[Chart]:
    curves = run.results.offer_curves
    if curves.empty:
        return
    best = _best_periods(curves, run.results.decisions)
    shown = best.head(MOST_OWNERS)
    titles = [f"{owner}, {time:%b %d %H:%M}" for owner, time in shown.items()]
    figure = style.panels(titles, f"Price ({run.money} per MWh)", columns=2, row_height=290)
    for (_, cell), (owner, time) in zip(style.cells(titles, 2), shown.items(), strict=True):
        points = curves[(curves["owner"] == owner) & (curves["time"] == time)]
        for curve, rows in _through_cleared(points).items():
            if len(rows):
                look = {"mode": "lines"} | CURVES[curve]
                figure.add_scatter(x=rows["mw"], y=rows["price"], **look, **cell)
        figure.update_yaxes(range=_price_range(points), **cell)
        figure.update_xaxes(title={"text": "Net sale (MW)", "standoff": 4}, **cell)
    figure.update_traces(hovertemplate="%{x:,.1f} MW at %{y:,.2f}")
    figure.update_layout(hovermode="closest", margin_b=85)
    caption = CAPTION.format(
        price="price in redispatch" if run.redispatch_is_a_market else "day-ahead price"
    )
    if len(best) > len(shown):
        caption += f" Showing {len(shown)} of {len(best)} owners, by their own gain."
    yield Chart("Offer curves and residual demand", caption, style.one_legend(figure))


def _best_periods(curves: pd.DataFrame, decisions: pd.DataFrame) -> pd.Series[pd.Timestamp]:
    """By owner, the greatest own gain first or, where that is not measured, the dearest."""
    cleared = curves[curves["curve"] == "cleared"].astype({"owner": str})
    days = pd.DatetimeIndex(cleared["time"]).tz_localize(None).normalize()
    gains = decisions.set_index(["owner", "day"])["own_gain"].to_dict()
    cleared["gain"] = [gains.get(key) for key in zip(cleared["owner"], days, strict=True)]
    ranked = cleared.sort_values(["gain", "price"], ascending=False)
    return ranked.drop_duplicates("owner").set_index("owner")["time"]


def _through_cleared(points: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each curve in order. They are sampled, and so may miss the corner at which they meet."""
    curves = {name: points[points["curve"] == name].sort_values("mw") for name in CURVES}
    cleared, offer = curves["cleared"], curves["offer"]
    sold, price = cleared[["mw", "price"]].iloc[0]
    demand = pd.concat([curves["residual_demand"], cleared])
    curves["residual_demand"] = demand.sort_values(["mw", "price"], ascending=[True, False])
    if len(offer) and offer["mw"].max() <= sold + 1e-6 and offer["price"].max() < price:
        # All that it offered was sold, so the curve ends in a vertical.
        curves["offer"] = pd.concat([offer, offer.tail(1).assign(mw=sold), cleared])
    return curves


def _price_range(points: pd.DataFrame) -> list[float]:
    """Around the price and what was sold at it: a curve's far ends may run to the cap or floor."""
    sold, price = points.loc[points["curve"] == "cleared", ["mw", "price"]].iloc[0]
    central = [price, *points.loc[(points["curve"] == "cost") & (points["mw"] <= sold), "price"]]
    low, high = min(central), max(central)
    seen = points["price"].clip(low - max(abs(low) / 2, 10.0), high + max(high - low, high, 10.0))
    margin = max(0.08 * (seen.max() - seen.min()), 1.0)
    return [seen.min() - margin, seen.max() + margin]
