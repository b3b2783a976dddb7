"""Turns PyPSA's limits per unit, which may vary, into capacities and a share of them."""

from typing import NamedTuple

import pandas as pd

from sim.inputs.importers.pypsa.components import Components

_ROUNDING = 1e-9


class TwoWayLimits(NamedTuple):
    forward_mw: "pd.Series[float]"
    backward_mw: "pd.Series[float]"
    availability: pd.DataFrame  # of those whose limits vary


def two_way_limits(components: Components) -> TwoWayLimits:
    """One share serves both ways, so `p_min_pu` can only vary in step with `p_max_pu`."""
    forward = components.over_time("p_max_pu", where=False)
    backward = -components.over_time("p_min_pu", where=False)
    can_idle = {"p_max_pu": ~(forward < 0).any(), "p_min_pu": ~(backward < 0).any()}
    forward, backward = forward.clip(lower=0), backward.clip(lower=0)
    most_forward, most_backward = forward.max(), backward.max()
    share = share_of_most(forward)
    share.loc[:, most_forward == 0] = share_of_most(backward).loc[:, most_forward == 0]
    in_step = ~((share * most_backward - backward).abs() > _ROUNDING).any()
    for name, is_exact in can_idle.items():
        components.over_time(name, where=is_exact & in_step)
    # Otherwise the static limits stand in, and the series are named as unused.
    apart = ~in_step
    most_forward[apart] = components.number("p_max_pu", can_idle["p_max_pu"]).clip(lower=0)
    most_backward[apart] = -components.number("p_min_pu", can_idle["p_min_pu"]).clip(upper=0)
    size = components.number("p_nom")
    return TwoWayLimits(
        (size * most_forward).fillna(0) + 0.0,
        (size * most_backward).fillna(0) + 0.0,
        share.loc[:, (share != 1).any() & ~apart],
    )


def share_of_most(limit: pd.DataFrame) -> pd.DataFrame:
    most = limit.max()
    share = limit / most.where(most > 0)
    share.loc[:, ~(most > 0)] = 1.0
    return share
