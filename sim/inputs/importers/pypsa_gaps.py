"""Names what a PyPSA network holds that the market cannot represent."""

import pandas as pd

from sim.inputs.importers.frames import column, warn_of
from sim.inputs.problems import some_of, warn
from sim.spelling import suggestion

_ANY_UNIT = {"p_nom_extendable": 0, "marginal_cost_quadratic": 0}
_DEFAULTS: dict[str, dict[str, float]] = {
    "generators": _ANY_UNIT | {"sign": 1, "e_sum_max": float("inf"), "e_sum_min": -float("inf")},
    "storage_units": _ANY_UNIT
    | {"sign": 1, "cyclic_state_of_charge": 0, "inflow": 0, "marginal_cost_storage": 0},
    "loads": {"sign": -1},
    "lines": {"s_nom_extendable": 0},
    "transformers": {"s_nom_extendable": 0},
    "links": _ANY_UNIT | {"efficiency": 1, "marginal_cost": 0, "committable": 0},
}
_UNSET = {
    "generators": ("p_set",),
    "storage_units": ("p_set", "state_of_charge_set"),
    "links": ("p_set", "bus2", "ramp_limit_up", "ramp_limit_down"),
}
_READ = {*_DEFAULTS, "buses", "snapshots", "line_types", "transformer_types"}
_READ |= {"loads-p_set", "generators-p_max_pu", "generators-marginal_cost"}
_LABELS = {"network", "shapes", "sub_networks"}
_RESULTS = {"p", "q", "p0", "p1", "q0", "q1", "v_ang", "v_mag_pu", "marginal_price", "status"}
_RESULTS |= {"p_dispatch", "p_store", "state_of_charge", "spill", "start_up", "shut_down"}


_ATTRIBUTES = {  # those that are read, and have a default that a mistyped header would leave
    "generators": (
        *("p_nom", "marginal_cost", "p_max_pu", "p_min_pu", "efficiency", "carrier", "committable"),
        *("ramp_limit_up", "ramp_limit_down", "start_up_cost", "shut_down_cost", "stand_by_cost"),
        *("min_up_time", "min_down_time"),
    ),
    "storage_units": (
        *("p_nom", "marginal_cost", "max_hours", "efficiency_store", "efficiency_dispatch"),
        *("standing_loss", "state_of_charge_initial"),
    ),
    "loads": ("p_set",),
    "lines": ("s_nom", "s_max_pu", "length", "num_parallel"),
    "transformers": ("s_nom", "s_max_pu", "tap_ratio", "phase_shift"),
    "links": ("p_nom", "p_max_pu", "p_min_pu"),
}


def is_spare(name: str) -> bool:
    """Whether a table holds only labels, or the results of an earlier optimisation."""
    return name in _LABELS or name.partition("-")[2] in _RESULTS or "-mu_" in name


def warn_of_gaps(network: dict[str, pd.DataFrame], source: str) -> None:
    unread = [name for name in sorted(network.keys() - _READ - {"carriers"}) if not is_spare(name)]
    if unread:
        warn(source, f"not represented are {some_of(unread, len(unread))}.")
    for kind in sorted(_DEFAULTS.keys() & network.keys()):
        frame = network[kind]
        # Networks carry any number of their users' own columns, so only near misses are named.
        absent = set(_ATTRIBUTES[kind]) - set(frame.columns)
        for header in sorted(set(frame.columns) - set(_ATTRIBUTES[kind])):
            if hint := suggestion(header, absent, cutoff=0.88):
                warn(f"{source}, {kind}, column {header}", f"unknown column, not used.{hint}")
        differs = {
            name: column(frame, name, default) != default
            for name, default in _DEFAULTS[kind].items()
        }
        for name in _UNSET.get(kind, ()):
            if name in frame:
                differs[name] = frame[name].notna() & (frame[name] != "")
        for name, affected in differs.items():
            warn_of(source, f"{name} is not represented, for these {kind}", affected)
