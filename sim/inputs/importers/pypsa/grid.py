"""Turns PyPSA's lines, transformers and links into ours."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.inputs import schema
from sim.inputs.importers.frames import LOSES_BOTH_WAYS, Frames, named, read_named_rows, warn_of
from sim.inputs.importers.pypsa.components import Components
from sim.inputs.importers.pypsa.limits import share_of_most, two_way_limits
from sim.inputs.problems import some_of
from sim.settings import Reading

# Ohms per km of PyPSA's standard types (MIT licence, PyPSA Contributors), which exports omit.
_LINE_TYPES = Path(__file__).with_name("line_types.csv")
_STILL_CLOSED = 1e-9  # at 0 our line is open, but PyPSA's still ties the angles at its ends


def read_grid(network: Mapping[str, Components], source: str) -> Frames:
    lines, transformers = network["lines"], network["transformers"]
    reactance = _transformer_reactance(transformers, source)
    shift_mw = -np.radians(1) * transformers.number("phase_shift") / reactance + 0.0
    tables, shares = zip(
        _branches(lines, _line_reactance(network), 0.0),
        _branches(transformers, reactance, shift_mw),
        strict=True,
    )
    links, link_shares = _links(network["links"], source)
    return {
        schema.BUSES: _buses(network["buses"]),
        schema.LINES: pd.concat([table for table in tables if len(table)] or [pd.DataFrame()]),
        schema.LINKS: links,
        schema.AVAILABILITY: pd.concat([*shares, link_shares], axis="columns"),
    }


def _buses(buses: Components) -> pd.DataFrame:
    """`zone` is no attribute of PyPSA's, but it keeps and exports any column that is added."""
    buses.use("zone", "static")
    return named(buses.names, zone=buses.static.get("zone", ""))


@cache
def _standard_line_types() -> pd.DataFrame:
    return read_named_rows(_LINE_TYPES, Reading())


def _line_reactance(network: Mapping[str, Components]) -> "pd.Series[float]":
    lines, buses, own_types = network["lines"], network["buses"], network["line_types"]
    kind, start = lines.text("type"), lines.text("bus0")
    is_typed = kind != ""
    # In a DC grid it is resistance that divides the flows.
    is_dc = start.map(buses.text("carrier", buses.text("carrier", where=False) == "DC")) == "DC"
    km = lines.number("length", is_typed) / lines.number("num_parallel", is_typed)
    standard = _standard_line_types()
    if unknown := sorted(set(kind) - {"", *standard.index, *own_types.names}):
        raise InputError(f"lines: unknown type {some_of(unknown)}. Add it to line_types.csv.")

    def ohms(part: str, counts: "pd.Series[bool]") -> "pd.Series[float]":
        name = f"{part}_per_length"
        own = own_types.number(name, own_types.names.to_series().isin(kind[counts]))
        per_km = kind.map({**standard[name], **own}).astype(float)
        return lines.number(part, counts & ~is_typed).where(~is_typed, per_km * km)

    kilovolts = start.map(buses.number("v_nom", len(start) > 0))
    return ohms("r", is_dc).where(is_dc, ohms("x", ~is_dc)) / kilovolts.astype(float).fillna(1) ** 2


def _transformer_reactance(transformers: Components, source: str) -> "pd.Series[float]":
    if typed := list(transformers.names[transformers.text("type") != ""]):
        raise InputError(
            f"{source}: transformer types are not read ({some_of(typed)}). In PyPSA, call "
            "calculate_dependent_values(), clear their type, and export again."
        )
    per_unit = transformers.number("x") / transformers.number("s_nom")
    return per_unit * transformers.number("tap_ratio")


def _branches(
    branches: Components, reactance: "pd.Series[float]", shift_mw: "pd.Series[float] | float"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines, and the availability of those whose limit varies."""
    limit = branches.over_time("s_max_pu")
    capacity, share = branches.number("s_nom") * limit.max(), share_of_most(limit)
    conducts = np.isfinite(reactance)  # with no circuits, or no rating, nothing flows
    lines = named(
        branches.names,
        from_bus=branches.text("bus0"),
        to_bus=branches.text("bus1"),
        capacity_mw=capacity.replace(np.inf, np.nan),
        reactance=reactance,
        shift_mw=shift_mw,
    )
    varies = (share != 1).any() & conducts & np.isfinite(capacity)
    return lines[conducts], share.loc[:, varies].clip(lower=_STILL_CLOSED)


def _links(links: Components, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    limits = two_way_limits(links)
    efficiency = links.number("efficiency", where=False)
    is_share = (efficiency > 0) & (efficiency <= 1)
    efficiency = links.number("efficiency", is_share).where(is_share, 1.0)
    warn_of(source, LOSES_BOTH_WAYS, (efficiency < 1) & (limits.backward_mw > 0))
    table = named(
        links.names,
        from_bus=links.text("bus0"),
        to_bus=links.text("bus1"),
        capacity_mw=limits.forward_mw.replace(np.inf, np.nan),
        reverse_capacity_mw=limits.backward_mw.where(limits.backward_mw != limits.forward_mw),
        efficiency=efficiency,
    )
    return table, limits.availability
