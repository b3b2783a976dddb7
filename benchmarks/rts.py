"""RTS-GMLC with a 300 MW, four-hour store at bus 313, and by its three areas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Row, data, timed_days

STORE = {"bus": "313", "owner": "acme", "charge_mw": 300, "discharge_mw": 300, "energy_mwh": 1200}
STORE |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}


def with_store(**units: Any) -> dict[str, Any]:
    return {"input": data("rts-gmlc"), "start": "2020-07-06", "units": {"big": STORE, **units}}


def rts_zones() -> Iterator[Row]:
    week = {"input": data("rts-gmlc"), "days": 7}
    runs = [timed_days(week | {"markets": design}) for design in ("nodal", "zonal", "nodal")]
    (zonal, _, results), (nodal, _, reference) = runs[1:]  # the first only warms up
    costs = (f"{each.totals.production_cost.sum():,.0f}" for each in (results, reference))
    yield Row(
        "a week of RTS-GMLC by its three areas, with redispatch, reserve and balancing",
        "the nodal week",
        f"{zonal:.1f} s against {nodal:.1f} s",
        f"{zonal / nodal:.1f} times the time",
        f"cost {' against '.join(costs)}",
    )
