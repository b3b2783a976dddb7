"""Names everything in a PyPSA network that has other than its default value and was not used."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sim.inputs.importers.frames import all_of
from sim.inputs.importers.pypsa.attributes import attributes, is_result
from sim.inputs.importers.pypsa.components import Components
from sim.inputs.problems import some_of, warn
from sim.spelling import suggestion

_DERIVED = {"snapshots", "sub_networks"}
_NETWORK_DEFAULTS = {"name": ("", "Unnamed Network"), "srid": ("4326", "4326.0")}
_WORDING = {"static": "{}", "series": "the series of {}", "curve": "the piecewise {}"}


def warn_of_unused(
    export: dict[str, pd.DataFrame], network: Mapping[str, Components], source: str
) -> None:
    tables = (name for name, frame in export.items() if len(frame) and name != "network")
    if unread := sorted(x for x in tables if x.partition("-")[0] not in {*network, *_DERIVED}):
        warn(source, f"not represented are {all_of(unread)}.")
    idle = {"the network": _network_labels(export.get("network", pd.DataFrame()))}
    for kind, components in network.items():
        known, own = attributes(kind), []
        for name, form, affected in _unused(components):
            what = _WORDING[form].format(name)
            if name not in known:
                own.append(what)
            elif known[name].role == "dispatch" or form != "static":
                warn(source, f"{what} is not represented, for these {kind}: {some_of(affected)}.")
            else:
                idle.setdefault(kind, []).append(what)
        if own:
            absent = known.keys() - set(components.static.columns)
            hints = "".join(suggestion(name, absent, cutoff=0.88) for name in own)
            warn(f"{source}, {kind}", f"not used are the columns {all_of(own)}.{hints}")
    if lists := [f"{all_of(names)} of {kind}" for kind, names in idle.items() if names]:
        warn(source, f"not used, as no dispatch depends on them, are {'; '.join(lists)}.")


def _network_labels(network: pd.DataFrame) -> list[str]:
    cells = network.reset_index().astype(str)
    return [
        name
        for name, defaults in _NETWORK_DEFAULTS.items()
        if name in cells and not cells[name].isin(defaults).all()
    ]


def _unused(components: Components) -> Iterator[tuple[str, str, list[str]]]:
    """Each attribute, its form, and the components whose value of it is left out."""
    known, given = attributes(components.kind), []

    def differs(name: str, cells: Any) -> Any:
        default = known[name].default if name in known else np.nan
        return cells.notna() & (cells != "") & (cells != default)

    for name, cells in components.static.items():
        given.append((str(name), "static", differs(str(name), cells.astype(object))))
    for name, series in components.series.items():
        # A series at the default still overrides a static value that is not.
        static = components.static.reindex(series.columns, columns=[name])[name].astype(object)
        given.append((name, "series", differs(name, series).any() | differs(name, static)))
    for name, curves in components.curves.items():
        given.append((name, "curve", curves.notna().any().groupby(level=0).any()))
    for name, form, is_given in given:
        used = components.used(name, form)
        affected = [str(each) for each in is_given.index[is_given] if each not in used]
        if affected and not is_result(components.kind, name):
            yield name, form, affected
