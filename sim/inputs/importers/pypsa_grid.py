"""Turns PyPSA's lines, transformers and links into ours."""

from pathlib import Path

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.frames import Frames, column, named, read_named_rows, warn_of
from sim.inputs.problems import some_of
from sim.settings import Reading

# Ohms per km of PyPSA's standard types (MIT licence, PyPSA Contributors), which exports omit.
_LINE_TYPES = Path(__file__).with_name("pypsa_line_types.csv")


def read_grid(network: dict[str, pd.DataFrame], source: str) -> Frames:
    lines = []
    if "lines" in network:
        lines.append(_branches(network["lines"], _line_reactance(network)))
    if "transformers" in network:
        lines.append(_transformers(network["transformers"], source))
    frames = {schema.LINES: pd.concat(lines)} if lines else {}
    if "links" in network:
        frames[schema.LINKS] = _links(network["links"], source)
    if frames:
        frames[schema.BUSES] = named(network["buses"].index)
    elif len(network["buses"]) > 1:
        everywhere = pd.Series(True, network["buses"].index)
        warn_of(source, "without lines or links, these buses share one price", everywhere)
    return frames


def _types(branches: pd.DataFrame) -> "pd.Series[str]":
    return branches.reindex(columns=["type"])["type"].astype(object).fillna("").astype(str)


def _line_reactance(network: dict[str, pd.DataFrame]) -> "pd.Series[float]":
    lines, buses = network["lines"], network["buses"]
    types = read_named_rows(_LINE_TYPES, Reading())
    if "line_types" in network:
        types = network["line_types"].combine_first(types)
    kind = _types(lines)
    if unknown := sorted(set(kind) - {"", *types.index}):
        raise InputError(f"lines: unknown type {some_of(unknown)}. Add it to line_types.csv.")
    km = column(lines, "length", 0) / column(lines, "num_parallel", 1)
    x, r = (
        column(lines, part, 0).where(kind == "", kind.map(types[f"{part}_per_length"]) * km)
        for part in "xr"
    )
    # In a DC grid it is resistance that divides the flows.
    is_dc = lines["bus0"].map(buses.reindex(columns=["carrier"])["carrier"]) == "DC"
    return r.where(is_dc, x) / lines["bus0"].map(column(buses, "v_nom", 1)).fillna(1) ** 2


def _branches(branches: pd.DataFrame, reactance: "pd.Series[float]") -> pd.DataFrame:
    capacity = column(branches, "s_nom", 0) * column(branches, "s_max_pu", 1)
    return named(
        branches.index,
        from_bus=branches["bus0"],
        to_bus=branches["bus1"],
        capacity_mw=capacity.replace(np.inf, np.nan),
        reactance=reactance,
        shift_mw=-np.radians(column(branches, "phase_shift", 0)) / reactance + 0.0,
    )[np.isfinite(reactance)]  # with no circuits, or no rating, nothing flows


def _transformers(transformers: pd.DataFrame, source: str) -> pd.DataFrame:
    if typed := list(transformers.index[_types(transformers) != ""]):
        raise InputError(
            f"{source}: transformer types are not read ({some_of(typed)}). In PyPSA, call "
            "calculate_dependent_values(), clear their type, and export again."
        )
    per_unit = column(transformers, "x", 0) / column(transformers, "s_nom", 0)
    return _branches(transformers, per_unit * column(transformers, "tap_ratio", 1))


def _links(links: pd.DataFrame, source: str) -> pd.DataFrame:
    forward, back = column(links, "p_max_pu", 1), -column(links, "p_min_pu", 0)
    warn_of(source, "these links are given their larger limit both ways", forward != back)
    capacity = column(links, "p_nom", 0) * forward.clip(lower=back)
    return named(
        links.index,
        from_bus=links["bus0"],
        to_bus=links["bus1"],
        capacity_mw=capacity.replace(np.inf, np.nan),
    )
