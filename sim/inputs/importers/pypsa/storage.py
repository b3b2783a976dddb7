"""Turns PyPSA's storage units and stores into our stores."""

import numpy as np
import pandas as pd

from sim.inputs import schema
from sim.inputs.importers.frames import Frames, named, warn_of
from sim.inputs.importers.pypsa.components import Components
from sim.inputs.importers.pypsa.limits import two_way_limits


def read_storage(units: Components, stores: Components, hours: float, source: str) -> Frames:
    limits, inflow = two_way_limits(units), units.over_time("inflow")
    initial = units.number("state_of_charge_initial")
    is_cyclic = units.number("cyclic_state_of_charge", where=False) != 0
    storage = named(
        units.names,
        bus=units.text("bus"),
        charge_mw=limits.backward_mw,
        discharge_mw=limits.forward_mw,
        energy_mwh=units.number("p_nom") * units.number("max_hours"),
        initial_mwh=initial,
        final_mwh=initial.where(is_cyclic, 0.0),
        charge_efficiency=units.number("efficiency_store"),
        discharge_efficiency=units.number("efficiency_dispatch"),
        self_discharge_per_h=units.number("standing_loss"),
        discharge_cost=units.number("marginal_cost"),
    )
    tables = [table for table in (storage, _stores(stores, hours, source)) if len(table)]
    return {
        schema.STORAGE: pd.concat(tables) if tables else pd.DataFrame(),
        schema.INFLOW: inflow.loc[:, (inflow != 0).any()],
        schema.AVAILABILITY: limits.availability,
    }


def _stores(stores: Components, hours: float, source: str) -> pd.DataFrame:
    """A store has no limit on power, so ours may fill or empty within a snapshot."""
    is_endless = stores.number("e_nom") == np.inf
    warn_of(source, "stores with an infinite e_nom are not represented", is_endless)
    stores.drop(is_endless)
    size, initial = stores.number("e_nom"), stores.number("e_initial")
    energy = size * stores.number("e_max_pu")
    least = size * stores.number("e_min_pu", where=False)
    holds = least.between(0, initial)
    least = (size * stores.number("e_min_pu", holds)).where(holds, 0.0)
    is_cyclic = stores.number("e_cyclic", where=False) != 0
    cost = stores.number("marginal_cost")  # on its net output
    return named(
        stores.names,
        bus=stores.text("bus"),
        charge_mw=energy / hours,
        discharge_mw=energy / hours,
        energy_mwh=energy,
        initial_mwh=initial,
        min_mwh=least,
        final_mwh=initial.where(is_cyclic, least),
        self_discharge_per_h=stores.number("standing_loss"),
        charge_cost=-cost + 0.0,
        discharge_cost=cost,
    )
