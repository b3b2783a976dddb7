"""Two-settlement accounts: who delivered what, and who pays whom."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from agents.assets import Load
from agents.assets.base import OUTPUT, Outlook
from agents.assets.storage import ENERGY
from market_clearing.algebra import ZERO, Expression
from market_clearing.arrays import Floats, Mask
from market_clearing.book import Outcome
from market_clearing.grid import GRID, flow, shortage, surplus
from market_clearing.offers import BALANCING, DAY_AHEAD, DOWN, UP, Product
from sim.system import System


class Accounts:
    """One day's figures, by period and unit. The operator's last resorts come after the units.

    `outlook` is the one that was delivered. Periods beyond the day are left out.
    """

    def __init__(
        self,
        system: System,
        outlook: Outlook,
        day_ahead: Outcome,
        balancing: Outcome | None = None,
    ) -> None:
        self.system, self.outlook, self.periods = system, outlook, outlook.today
        self.markets = {DAY_AHEAD: day_ahead} | ({BALANCING: balancing} if balancing else {})
        self.delivered = balancing or day_ahead
        self._units, buses = system.units, system.network.buses
        self._resorts = [name(bus) for name in (shortage, surplus) for bus in buses]
        self.names = [unit.name for unit in self._units] + self._resorts
        self.owners = [unit.owner for unit in self._units] + [GRID] * len(self._resorts)
        self._buses = [unit.bus for unit in self._units] + 2 * list(buses)
        self.assets = slice(len(self._units))
        self._shortages = slice(len(self._units), len(self._units) + len(buses))
        self._loads = self.where(isinstance(unit, Load) for unit in self._units)
        self._reserves = (UP, DOWN) if outlook.rules.buys_reserve else ()

    def where(self, chosen: Iterable[bool]) -> Mask:
        """A mask over all columns, from one over the units."""
        return np.array([*chosen, *[False] * len(self._resorts)])

    def _read(self, outcome: Outcome, expressions: Iterable[Expression]) -> Floats:
        columns = [outcome.clearing.read(expression)[: self.periods] for expression in expressions]
        return np.array(columns).reshape(-1, self.periods).T

    def _injections(self, outcome: Outcome) -> Floats:
        offers = outcome.offer_of
        outputs = [offers[unit.name].readings[OUTPUT] for unit in self._units]
        return self._read(outcome, outputs + [offers[GRID].readings[x] for x in self._resorts])

    def price(self, product: Product) -> Floats:
        outcome = self.markets.get(product.market, self.markets[DAY_AHEAD])
        return outcome.clearing.price_of[product][: self.periods]

    @property
    def products(self) -> list[Product]:
        nodal = [Product(m, bus) for m in self.markets for bus in self.system.network.buses]
        return [*nodal, *self._reserves]

    @cached_property
    def output_mw(self) -> Floats:
        return self._injections(self.delivered)

    @cached_property
    def awards(self) -> dict[str, Floats]:
        day_ahead = self.markets[DAY_AHEAD]
        awards = {DAY_AHEAD: self._injections(day_ahead)}
        for product in self._reserves:
            sold = [day_ahead.offer_of[unit.name].sales.get(product, ZERO) for unit in self._units]
            awards[product.market] = self._read(day_ahead, sold + [ZERO] * len(self._resorts))
        if BALANCING in self.markets:
            awards[BALANCING] = self.output_mw - awards[DAY_AHEAD]
        return awards

    def flows_mw(self, market: str) -> Floats:
        readings = self.markets[market].offer_of[GRID].readings
        lines = self.system.network.lines
        return self._read(self.markets[market], (readings[flow(line.name)] for line in lines))

    @property
    def stored_mwh(self) -> Floats:
        offers = self.delivered.offer_of
        stores = self.system.stores
        return self._read(self.delivered, (offers[s.name].readings[ENERGY] for s in stores))

    def _over_horizon(self, values: Floats) -> Floats:
        """Each unit's values in a row, padded to the length that its outlook has."""
        return np.pad(values[:, self.assets], ((0, self.outlook.lookahead), (0, 0))).T

    def _by_unit(self, rows: Iterable[Floats]) -> Floats:
        return np.pad(np.array(list(rows)).T[: self.periods], ((0, 0), (0, len(self._resorts))))

    @cached_property
    def curtailed_mw(self) -> Floats:
        outputs = zip(self._units, self._over_horizon(self.output_mw), strict=True)
        return self._by_unit(unit.curtailed_mw(self.outlook, output) for unit, output in outputs)

    @cached_property
    def ledger(self) -> dict[str, Floats]:
        """Amounts by item. The congestion rent belongs to no unit, and is kept apart."""
        hourly = {
            market: self.awards[market]
            * np.column_stack([self.price(Product(market, bus)) for bus in self._buses])
            for market in self.markets
        }
        outputs = self._over_horizon(self.output_mw)
        changes = self._over_horizon(self.output_mw - self.awards[DAY_AHEAD])
        hourly["operating_cost"] = -self._by_unit(
            unit.operating_cost(self.outlook, output, change)
            for unit, output, change in zip(self._units, outputs, changes, strict=True)
        )
        if self._reserves:
            paid = {
                p.market: self.awards[p.market] * self.price(p)[:, None] for p in self._reserves
            }
            costs = [unit.reserve_price() for unit in self._units] + [0.0] * len(self._resorts)
            held = self.awards[UP.market] + self.awards[DOWN.market]
            bill = (paid[UP.market] + paid[DOWN.market]).sum(axis=1, keepdims=True)
            hourly |= paid | {"reserve_cost": -held * costs}
            hourly["reserve_charge"] = -bill * self.consumption_shares()
        return {item: self.outlook.hours * amounts for item, amounts in hourly.items()}

    def consumption_shares(self) -> Floats:
        consumed = np.maximum(-self.output_mw, 0.0) * self._loads
        consumed = np.where(consumed.sum(axis=1, keepdims=True) > 0, consumed, self._loads)
        return np.asarray(consumed / consumed.sum(axis=1, keepdims=True))

    @property
    def congestion_rent(self) -> Floats:
        if not self.system.network.lines:
            return np.zeros(self.periods)
        return np.asarray(-sum(self.ledger[market].sum(axis=1) for market in self.markets))

    def profit(self, owner: str) -> float:
        owned = np.array(self.owners) == owner
        return float(sum(amounts[:, owned].sum() for amounts in self.ledger.values()))

    def totals(self) -> dict[str, Floats]:
        rules, hours, loads = self.outlook.rules, self.outlook.hours, self._loads
        own_costs = [item for item in ("operating_cost", "reserve_cost") if item in self.ledger]
        cost = -sum(self.ledger[item] for item in own_costs).sum(axis=1)  # type: ignore[union-attr]
        bills = sum(x[:, loads].sum(axis=1) for i, x in self.ledger.items() if i not in own_costs)
        values = np.array([load.value(rules) for load in self.system.loads])
        consumed, short = -self.output_mw[:, loads], self.output_mw[:, self._shortages].sum(axis=1)
        shed = self.curtailed_mw[:, loads][:, values >= rules.price_cap].sum(axis=1)
        outputs = zip(self._units, self.output_mw[:, self.assets].T, strict=True)
        return {
            "consumer_payments": -np.asarray(bills),
            "production_cost": cost,
            "congestion_rent": self.congestion_rent,
            "welfare": hours * (consumed @ values - rules.price_cap * short) - cost,
            "emissions_t": hours * np.sum([u.emissions_t_per_h(x) for u, x in outputs], axis=0),
            "served_mwh": hours * (consumed.sum(axis=1) - short),
            "unserved_mwh": hours * (shed + short),
            "spilled_mwh": hours * self.curtailed_mw[:, ~loads].sum(axis=1),
        }
