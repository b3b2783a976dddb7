"""Contracts for differences: who is paid, and how much."""

from __future__ import annotations

import numpy as np
import pandas as pd

from agents.assets import Asset
from sim.audit.day import DAY_AHEAD, TOTAL, Array, Day, summed
from sim.audit.money import same_money
from sim.system import Contract


def differences_are_paid(day: Day) -> None:
    """What rests on the competitive outcome is not in the tables, and must only balance."""
    system, owners = day.system, day.system.owners
    found = day.split("ledger", "item", ["forward"], "owner", owners, "amount", 0)["forward"]
    net = summed(found) + summed(day.ledger["forward_charge"])
    same_money(day, "the sum of forward payments", TOTAL, net, 0 * net, summed(np.abs(found)))
    if day.settings.markets.remedies.forward_share:
        return
    due, retailers = np.zeros_like(found), {load.owner for load in system.loads}
    for contract in system.contracts:
        amount = _difference(day, contract)
        if any(x.owner == contract.seller and x.kind != "load" for x in system.units):
            due[:, owners.index(contract.seller)] += amount
        if contract.buyer and contract.buyer not in retailers:
            due[:, owners.index(contract.buyer)] -= amount
    same_money(day, "forward payment", owners, found, np.where(np.isnan(due), found, due))


def _difference(day: Day, contract: Contract) -> Array:
    if contract.mw is None or contract.strike is None:
        return np.full(len(day.times), np.nan)
    units = [unit for unit in day.system.units if unit.owner == contract.seller]
    sizes = np.array([_size_mw(unit) for unit in units])
    places = [day.places.index(contract.bus or unit.bus) for unit in units]
    weights = sizes if sizes.any() else None
    price = np.average(day.prices[DAY_AHEAD][:, places], axis=1, weights=weights)
    times = pd.DatetimeIndex(day.times)
    start, end = (
        otherwise if moment is None else -(times - moment).total_seconds().to_numpy() / 3600
        for moment, otherwise in ((contract.start, 0.0), (contract.end, day.hours))
    )
    hours = np.maximum(np.minimum(end, day.hours) - np.maximum(start, 0), 0)
    return np.asarray(contract.mw * hours * (contract.strike - price))


def _size_mw(unit: Asset) -> float:
    return float(getattr(unit, "capacity_mw", getattr(unit, "discharge_mw", 0.0)))
