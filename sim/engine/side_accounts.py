"""A day's accounts beside those for power: commitment, gas, allowances and certificates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.assets.base import GENERATING, OUTPUT, State
from agents.assets.commitment import COMMITMENT_COST
from agents.assets.load import BUY_OUT
from agents.policies.remedies import Forward
from market_clearing.algebra import Expression
from market_clearing.arrays import Floats
from market_clearing.book import Outcome
from market_clearing.grid import GAS_GRID, GRID, flow, shortage, surplus
from market_clearing.network import SYSTEM
from market_clearing.offers import (
    BALANCING,
    BUILT_IN,
    CARBON,
    CERTIFICATE,
    CERTIFICATES,
    DAY_AHEAD,
    GAS,
    GAS_BALANCING,
    Product,
)
from market_clearing.uplift import uplift_per_hour
from sim.engine.accounts import Accounts
from sim.markets.carbon import CarbonScheme
from sim.stored.tables import COLUMNS

_ON_BILLS = (CERTIFICATE, "certificate_penalty", "uplift_charge", "forward_charge")
_AMONG_OWNERS = ("uplift", "uplift_charge", "forward", "forward_charge")
_BANK = COLUMNS["banks"][4:]
_OWN_COSTS = ("gas_cost", COMMITMENT_COST)


class Entry(NamedTuple):
    kind: str  # a market or a ledger item
    name: str  # a unit, location or pipeline
    owner: str
    values: Floats


class SideAccounts:
    """The operator takes the other side of whatever does not sum to zero among the owners."""

    def __init__(
        self,
        power: Accounts,
        day: int,
        carbon: CarbonScheme,
        states: Mapping[str, State],
        forwards: Sequence[Forward],
    ) -> None:
        self.power, self._system = power, power.system
        self._hours, self._rules = power.outlook.hours, power.outlook.rules
        self.prices: list[Entry] = []
        self.awards: list[Entry] = []
        self.ledger: list[Entry] = []
        self.flows: list[Entry] = []
        self.banks: dict[str, dict[str, dict[str, float]]] = {CARBON: {}, CERTIFICATE: {}}
        self.certificates: dict[str, tuple[float, ...]] = {}  # each renewable's, at midnight
        self._gas_short = np.zeros(power.periods)

        self.on: dict[str, Floats] = {}
        if self._rules.commitment:
            self._settle_commitment()
        if self._system.gas_suppliers:
            self._settle_gas()
        if carbon.capped or carbon.rules.price:
            self._settle_carbon(day, carbon)
        if self._rules.certificate_share:
            self._settle_certificates(states)
        self._settle_forwards(forwards)
        self._settle_further_markets()
        transfers: dict[str, Floats] = defaultdict(lambda: np.zeros(power.periods))
        for entry in self.ledger:
            if entry.kind not in (*_OWN_COSTS, *_AMONG_OWNERS):
                transfers[entry.kind] += entry.values
        self.ledger += [Entry(item, GRID, GRID, -paid) for item, paid in transfers.items()]

    def _read(self, outcome: Outcome, expression: Expression) -> Floats:
        return outcome.clearing.read(expression)[: self.power.periods]

    def _trade(
        self, outcome: Outcome, product: Product, unit: str, owner: str, sold: Floats
    ) -> None:
        price = outcome.clearing.price_of[product][: self.power.periods]
        self.awards.append(Entry(product.market, unit, owner, sold))
        self.ledger.append(Entry(product.market, unit, owner, self._hours * price * sold))

    def _at(self, period: int, amount: float) -> Floats:
        values = np.zeros(self.power.periods)
        values[period] = amount
        return values

    def _settle_commitment(self) -> None:
        """Uplift is for the day as a whole. It is spread over the periods, and loads pay it."""
        power, outcome, paid = self.power, self.power.markets[DAY_AHEAD], 0.0
        for plant in self._system.generators:
            readings = outcome.offer_of[plant.name].readings
            if COMMITMENT_COST in readings:
                self.on[plant.name] = self._read(outcome, readings[GENERATING]).round()
                cost = self._hours * self._read(outcome, readings[COMMITMENT_COST])
                self.ledger.append(Entry(COMMITMENT_COST, plant.name, plant.owner, -cost))
            due = uplift_per_hour(outcome, plant.name, power.periods, self._rules)
            each = np.full(power.periods, self._hours * due / power.periods)
            self.ledger.append(Entry("uplift", plant.name, plant.owner, each))
            paid += each[0]
        self._charge_loads("uplift_charge", paid)

    def _charge_loads(self, item: str, amount: Floats | float) -> None:
        shares = self.power.consumption_shares()
        for load in self._system.loads:
            charge = -amount * shares[:, self.power.names.index(load.name)]
            self.ledger.append(Entry(item, load.name, load.owner, charge))

    def _settle_forwards(self, forwards: Sequence[Forward]) -> None:
        today, paid = slice(self.power.periods), np.zeros(self.power.periods)
        for forward in forwards:
            due = np.zeros(self.power.periods)
            for product, mw in forward.mw.items():
                due += (
                    self._hours
                    * mw[today]
                    * (forward.strikes[product][today] - self.power.price(product))
                )
            self.ledger.append(Entry("forward", forward.owner, forward.owner, due))
            paid += due
        if forwards:
            self._charge_loads("forward_charge", paid)

    def _settle_further_markets(self) -> None:
        outcome = self.power.markets[DAY_AHEAD]
        for product, price in outcome.clearing.price_of.items():
            if product.market in BUILT_IN:
                continue
            self.prices.append(
                Entry(product.market, product.location, "", price[: self.power.periods])
            )
            for unit in (*self._system.units, *self._system.gas_units):
                if (sold := outcome.offer_of[unit.name].sales.get(product)) is not None:
                    self._trade(outcome, product, unit.name, unit.owner, self._read(outcome, sold))

    def _settle_gas(self) -> None:
        system, before = self._system, defaultdict[str, Floats | float](float)
        for stage, outcome in self.power.markets.items():
            market = {DAY_AHEAD: GAS, BALANCING: GAS_BALANCING}[stage]
            readings = outcome.offer_of[GAS_GRID].readings
            for node in system.gas_network.buses:
                product = Product(market, node)
                price = outcome.clearing.price_of[product][: self.power.periods]
                self.prices.append(Entry(market, node, "", price))
                for name in (shortage(node), surplus(node)):
                    whole = self._read(outcome, readings[name])
                    self._trade(outcome, product, f"gas {name}", GRID, whole - before[name])
                    before[name] = whole
            for line in system.gas_network.lines:
                carried = self._read(outcome, readings[flow(line.name)])
                self.flows.append(Entry(market, line.name, "", carried))
            for unit in (*system.units, *system.gas_units):
                product, sales = Product(market, unit.gas_node), outcome.offer_of[unit.name].sales
                if product in sales:
                    sold = self._read(outcome, sales[product])
                    self._trade(outcome, product, unit.name, unit.owner, sold)
        self._gas_short += sum(before[shortage(node)] for node in system.gas_network.buses)
        delivered = self.power.delivered
        for unit in system.gas_suppliers:
            output = self._read(delivered, delivered.offer_of[unit.name].readings[OUTPUT])
            cost = self._hours * unit.operating_cost(self.power.outlook, output, 0 * output)
            self.ledger.append(Entry("gas_cost", unit.name, unit.owner, -cost))

    def _delivered_mwh(self, unit: str) -> Floats:
        return self._hours * self.power.output_mw[:, self.power.names.index(unit)]

    def _settle_carbon(self, day: int, carbon: CarbonScheme) -> None:
        price = carbon.registry.price
        self.prices.append(Entry(CARBON, SYSTEM, "", np.full(self.power.periods, price)))
        emitted = [p.emissions_t_per_mwh * self._delivered_mwh(p.name) for p in carbon.emitters]
        if not carbon.capped:
            for plant, tonnes, free in zip(
                carbon.emitters, emitted, carbon.free_t(day).T, strict=True
            ):
                self.ledger.append(Entry(CARBON, plant.name, plant.owner, -price * tonnes))
                self.ledger.append(Entry("free_allowances", plant.name, plant.owner, price * free))
            return
        self.banks[CARBON] = carbon.closing_rows(day, np.array([x.sum() for x in emitted]))
        for owner, row in self.banks[CARBON].items():
            self.awards.append(Entry(CARBON, owner, owner, self._at(0, -row["bought"])))
            if owner != GRID:
                fine = self._at(-1, -carbon.rules.penalty * row["short"])
                self.ledger.append(Entry(CARBON, owner, owner, self._at(0, -price * row["bought"])))
                self.ledger.append(Entry("carbon_penalty", owner, owner, fine))

    def _settle_certificates(self, states: Mapping[str, State]) -> None:
        outcome, penalty = self.power.markets[DAY_AHEAD], self._rules.certificate_penalty
        self.prices.append(Entry(CERTIFICATE, SYSTEM, "", self.power.price(CERTIFICATES)))
        for unit in (*self._system.loads, *self._system.renewables):
            offer = outcome.offer_of[unit.name]
            sold = self._read(outcome, offer.sales[CERTIFICATES])
            self._trade(outcome, CERTIFICATES, unit.name, unit.owner, sold)
            if BUY_OUT in offer.readings:
                lacking = self._hours * self._read(outcome, offer.readings[BUY_OUT])
            else:
                row = self._bank(
                    unit.name, states[unit.name].certificates, self._hours * sold.sum()
                )
                account = self.banks[CERTIFICATE].setdefault(unit.owner, dict.fromkeys(_BANK, 0.0))
                account |= {column: account[column] + value for column, value in row.items()}
                lacking = self._at(-1, row["short"])
            self.ledger.append(
                Entry("certificate_penalty", unit.name, unit.owner, -penalty * lacking)
            )

    def _bank(self, unit: str, vintages: tuple[float, ...], sold: float) -> dict[str, float]:
        """The oldest certificates are sold first."""
        minted, life = float(self._delivered_mwh(unit).sum()), self._rules.certificate_life_days
        reached = np.cumsum([*vintages, minted]) - sold
        left = np.diff(reached.clip(min=0.0), prepend=0.0)
        kept = left.sum(keepdims=True) if life is None else left[max(len(left) - life, 0) :]
        self.certificates[unit] = tuple(kept.tolist())
        row = {"granted": minted, "bought": -sold, "short": max(-reached[-1], 0.0)}
        return row | {"lapsed": left.sum() - kept.sum(), "balance": kept.sum()}

    def earned_by(self, unit: str) -> float:
        column = self.power.names.index(unit)
        return float(sum(amounts[:, column].sum() for amounts in self.power.ledger.values()))

    def profit(self, owner: str) -> float:
        """From every market, power included."""
        beside = sum(entry.values.sum() for entry in self.ledger if entry.owner == owner)
        return self.power.profit(owner) + float(beside)

    def totals(self) -> dict[str, Floats]:
        totals, loads = self.power.totals(), {load.name for load in self._system.loads}
        cost = -sum(entry.values for entry in self.ledger if entry.kind in _OWN_COSTS)
        bills = (e.values for e in self.ledger if e.name in loads and e.kind in _ON_BILLS)
        unserved = self._hours * self._rules.gas_price_cap * self._gas_short
        return totals | {
            "consumer_payments": totals["consumer_payments"] - sum(bills),
            "production_cost": totals["production_cost"] + cost,
            "welfare": totals["welfare"] - cost - unserved,
        }
