"""Puts the steps of `offers.csv` on the market's periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from market_clearing.arrays import Floats
from sim.inputs import limits
from sim.inputs.problems import Problems, some_of, warn
from sim.inputs.tables.offers import Offers
from sim.inputs.tables.periods import MINUTE, Periods
from sim.inputs.tables.rows import Row
from sim.inputs.tables.series import Series


def add_curves(series: Series, offers: Offers, units: list[Row], problems: Problems) -> None:
    """`units` are the offer curves that the edits have left or added."""
    moments, periods = offers.moments, series.periods
    if moments is None or not units:
        return
    times = periods.starts[:0]
    if len(moments.rows):
        if (local := moments.local(series.local_time, problems)) is None:
            return
        times = local
    steps = offers.steps.join(_minutes_held(offers.steps["unit"][moments.rows], times, series))
    steps = steps[steps["unit"].isin([unit.series_name for unit in units])]
    if coarse := sorted(set(steps["unit"][steps["minutes"] > series.forecast_minutes])):
        warn(
            offers.source,
            f"coarser than the forecast, so rows hold until the next: {some_of(coarse)}.",
        )

    by_unit = dict(iter(steps.groupby("unit")))
    mw, prices, silent, width = {}, {}, {}, 0
    for unit in sorted(units, key=lambda row: row.name):
        own = by_unit[unit.series_name]
        timed, always = _timed(own[own["minutes"].notna()], periods), own[own["minutes"].isna()]
        counts = np.bincount(timed["period"], minlength=len(periods.starts)) + len(always)
        width += max(counts.max(), 1)
        size = width * len(counts)
        limits.refuse_above(limits.SERIES_VALUES, size, offers.source, "steps", "Merge some.")
        sizes, costs = _side_by_side(timed, always, len(counts))
        mw[unit.name] = pd.DataFrame(sizes * unit.series_scale, periods.starts)
        prices[unit.name] = pd.DataFrame(costs, periods.starts)
        if not counts.all():
            silent[unit.name] = counts == 0
    if silent:
        (first, lacking), *others = silent.items()
        more = f" Others lack periods too: {some_of([name for name, _ in others])}." * bool(others)
        spans = periods.spans(pd.Series(lacking))
        warn(offers.source, f"{first!r} has no rows for {spans}, and offers nothing then.{more}")
    series.curve_mw, series.curve_prices = (
        pd.concat(frames, axis="columns", names=["unit", "step"]) for frames in (mw, prices)
    )


def _minutes_held(units: pd.Series[str], times: pd.DatetimeIndex, series: Series) -> pd.DataFrame:
    """Each row's `start`, in minutes from the first period's, and the `minutes` that it holds.

    That is the step which its unit's rows show on that day. A unit may skip periods, so rows that
    show none hold for one step of the forecast.
    """
    start = ((times - series.periods.starts[0]) / MINUTE).to_numpy()
    days = times.tz_localize(None).normalize()
    rows = pd.DataFrame({"unit": units, "day": days, "start": start, "clock": times.minute})
    distinct = rows.drop_duplicates(["unit", "start"]).sort_values(["unit", "start"])
    apart = distinct.groupby("unit")["start"].diff().to_numpy()
    clock, day = distinct["clock"].to_numpy(), distinct.groupby(["unit", "day"]).ngroup().to_numpy()
    step, is_shown = np.full(len(day), 60), np.zeros(len(day), bool)
    np.gcd.at(step, day, clock)
    np.logical_or.at(is_shown, day, apart == step[day])
    minutes = np.where(is_shown, step, np.gcd(step, series.forecast_minutes))[day]
    held = distinct.assign(minutes=minutes).set_index(["unit", "start"])["minutes"]
    return rows.join(held, on=["unit", "start"])[["start", "minutes"]]


def _timed(steps: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """The `period`, `price` and `mw` of steps. One that fills part of a period counts in part."""
    start = steps["start"].to_numpy(float) / periods.minutes
    end = (steps["start"] + steps["minutes"]).to_numpy(float) / periods.minutes
    counts = (np.ceil(end) - np.floor(start)).astype(int)
    rows = np.repeat(np.arange(len(steps)), counts)
    period = np.floor(start)[rows] + np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    share = np.minimum(end[rows], period + 1) - np.maximum(start[rows], period)
    price, mw = (steps[column].to_numpy(float)[rows] for column in ("price", "mw"))
    found = pd.DataFrame({"period": period.astype(int), "price": price, "mw": mw * share})
    found = found.assign(sells=mw > 0, is_part=share < 1)
    found = found[found["period"].between(0, len(periods.starts) - 1)]
    parts = found[found["is_part"]].sort_values("mw")  # so that row order cannot change a sum
    merged = parts.groupby(["period", "price", "sells"])["mw"].sum().reset_index()
    return pd.concat([found[~found["is_part"]], merged])[["period", "price", "mw"]]


def _side_by_side(timed: pd.DataFrame, always: pd.DataFrame, periods: int) -> tuple[Floats, Floats]:
    """MW and prices by period and step, in order of price and then of MW."""
    period = np.r_[timed["period"].to_numpy(int), np.arange(periods).repeat(len(always))]
    mw, price = (
        np.r_[timed[column].to_numpy(float), np.tile(always[column].to_numpy(float), periods)]
        for column in ("mw", "price")
    )
    order = np.lexsort((mw, price, period))
    period = period[order]
    step = np.arange(len(period)) - np.searchsorted(period, period)
    sizes, prices = np.zeros((2, periods, step.max(initial=0) + 1))
    sizes[period, step], prices[period, step] = mw[order], price[order]
    return sizes, prices
