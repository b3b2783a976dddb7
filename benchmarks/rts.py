"""RTS-GMLC with a 300 MW, four-hour store at bus 313."""

from __future__ import annotations

from typing import Any

from benchmarks.measure import data

STORE = {"bus": "313", "owner": "acme", "charge_mw": 300, "discharge_mw": 300, "energy_mwh": 1200}
STORE |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}


def with_store(**units: Any) -> dict[str, Any]:
    return {"input": data("rts-gmlc"), "start": "2020-07-06", "units": {"big": STORE, **units}}
