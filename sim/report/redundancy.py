"""Finds the charts that would say nothing: the empty, the flat and the repeated."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from market_clearing.arrays import Floats
from sim.report.style import Chart

_UNSEEN = 0.005  # a difference that a chart's two decimals hide


def why_redundant(chart: Chart, drawn: Iterable[Chart]) -> str:
    """What a reader needs in place of the chart, or nothing if it is worth drawing."""
    if chart.figure.layout.yaxis.visible is False:  # a drawing, whose heights are no values
        return ""
    traces = chart.figure.data
    values = np.concatenate([np.empty(0), *map(_values, traces)])
    values = values[np.isfinite(values)]
    if not len(values):
        return "no data"
    # Equal bars still say which names have that value.
    level = 0.0 if any(trace.type == "bar" for trace in traces) else values[0]
    if alike(values, np.full_like(values, level)):
        return f"{level:z,.2f}".rstrip("0").rstrip(".") + " throughout"
    twin = next((other for other in drawn if _repeats(chart, other)), None)
    return f"the same as {twin.title}" if twin else ""


def alike(some: Floats, others: Floats) -> bool:
    return some.shape == others.shape and np.allclose(some, others, 0, _UNSEEN, equal_nan=True)


def _values(trace: Any) -> Floats:
    values = trace.x if getattr(trace, "orientation", None) == "h" else trace.y
    return np.asarray(() if values is None else values, float)


def _repeats(chart: Chart, other: Chart) -> bool:
    traces, others = chart.figure.data, other.figure.data
    return len(traces) == len(others) and all(
        a.name == b.name and alike(_values(a), _values(b))
        for a, b in zip(traces, others, strict=True)
    )
