"""Green certificates: renewables earn and bank them, and loads owe them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from agents.assets import Load, Renewable
from agents.assets.base import OUTPUT, Outlook
from agents.assets.load import DEMAND
from market_clearing.algebra import Variable
from market_clearing.grid import GRID, LAST_RESORT
from market_clearing.network import SYSTEM
from market_clearing.offers import (
    CERTIFICATE,
    CERTIFICATES,
    Offer,
)
from sim.engine.accounts import Accounts, Parties
from sim.engine.market import Market
from sim.engine.world import World

BUY_OUT = "buy_out"
"""The reading of the certificates, per hour, for which a load pays the penalty instead."""


class Certificates(Market):
    name = CERTIFICATE
    follows_energy = True

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._terms = world.settings.markets.certificates
        # Each renewable's bank, by the day on which they were earned, oldest first.
        self._vintages: dict[str, list[float]] = {unit.name: [] for unit in world.system.renewables}

    def opens(self) -> bool:
        return self._terms.share > 0

    def gate_hours(self) -> dict[str, float]:
        return {CERTIFICATE: self.world.settings.markets.timetable.certificate}

    def inform(self, outlook: Outlook) -> Outlook:
        worth = {unit.name: unit.certificate_price for unit in self.world.system.renewables}
        return replace(outlook, premiums=worth)

    def extend(self, offers: tuple[Offer, ...], outlook: Outlook) -> Iterator[Offer]:
        units = {unit.name: unit for unit in self.world.system.units}
        for offer in offers:
            unit = units.get(offer.unit)
            if isinstance(unit, Load):
                offer = self._owing(offer, outlook)
            elif isinstance(unit, Renewable):
                offer = self._selling(offer, unit, outlook)
            yield offer
        # These keep the price between zero and the penalty. Loads buy out before they are needed.
        lacking = Variable("lacking", price=self._terms.penalty, reluctance=LAST_RESORT)
        spare = Variable("spare", reluctance=LAST_RESORT)
        yield Offer(f"{GRID} certificates", {CERTIFICATES: lacking.amount - spare.amount})

    def _owing(self, offer: Offer, outlook: Outlook) -> Offer:
        due = self._terms.share * np.maximum(outlook.forecast_mw[offer.unit], 0.0)
        buy_out = Variable(BUY_OUT, due, self._terms.penalty, reluctance=3, pool=DEMAND).amount
        sales = {**offer.sales, CERTIFICATES: buy_out - due}
        return replace(offer, sales=sales, readings={**offer.readings, BUY_OUT: buy_out})

    def _selling(self, offer: Offer, unit: Renewable, outlook: Outlook) -> Offer:
        banked, held = np.zeros(outlook.periods), sum(self._vintages[unit.name])
        banked[: outlook.today] = (not outlook.alone) * held / (outlook.today * outlook.hours)
        most = outlook.power_mw[unit.name] + banked
        sold = Variable("certificates", most, unit.certificate_price, pool="supply").amount
        limits = {"holds_certificates": sold <= offer.readings[OUTPUT] + banked}
        return replace(offer, sales={**offer.sales, CERTIFICATES: sold}, constraints=limits)

    def settle(self, accounts: Accounts) -> None:
        outcome, system, item = accounts.day_ahead, accounts.system, "certificate_penalty"
        accounts.publish(CERTIFICATE, {SYSTEM: accounts.price(outcome, CERTIFICATES)})
        accounts.trade(outcome, CERTIFICATES, system.units, on_bills=True)

        readings = (outcome.offer_of[load.name].readings[BUY_OUT] for load in system.loads)
        bought_out = accounts.hours * accounts.read(outcome, readings)
        rows = [self._closing(unit, accounts)[0] for unit in system.renewables]
        short = accounts.in_period(-1, [row["short"] for row in rows])
        for units, lacking in ((system.loads, bought_out), (system.renewables, short)):
            fines = -self._terms.penalty * lacking
            accounts.pay(item, Parties.of(units), fines, payer=item, on_bills=True)

        by_owner: dict[str, dict[str, float]] = {}
        for unit, row in zip(system.renewables, rows, strict=True):
            sums = by_owner.setdefault(unit.owner, dict.fromkeys((*row, "used", "owed"), 0.0))
            sums |= {column: sums[column] + value for column, value in row.items()}
        accounts.record(
            "banks", ({"market": CERTIFICATE, "owner": k, **row} for k, row in by_owner.items())
        )

    def _closing(self, unit: Renewable, accounts: Accounts) -> tuple[dict[str, float], list[float]]:
        """Its day in the bank, and the vintages that it keeps. The oldest are sold first."""
        outcome, life = accounts.day_ahead, self._terms.expiry_days
        sales = outcome.offer_of[unit.name].sales[CERTIFICATES]
        sold = accounts.hours * float(accounts.read(outcome, [sales]).sum())
        minted = float(accounts.delivery.mwh(unit.name).sum())
        reached = np.cumsum([*self._vintages[unit.name], minted]) - sold
        left = np.diff(reached.clip(min=0.0), prepend=0.0)
        kept = left.sum(keepdims=True) if life is None else left[max(len(left) - life, 0) :]
        row = {"granted": minted, "bought": -sold, "short": max(-reached[-1], 0.0)}
        return row | {"lapsed": left.sum() - kept.sum(), "balance": kept.sum()}, kept.tolist()

    def carry_over(self, accounts: Accounts) -> None:
        units = accounts.system.renewables
        self._vintages = {unit.name: self._closing(unit, accounts)[1] for unit in units}

    def state(self) -> Any:
        return dict(self._vintages)

    def restore(self, state: Mapping[str, Any], days_done: int) -> None:
        self._vintages = {name: list(state[name]) for name in self._vintages}
