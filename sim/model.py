"""The Mesa model: one behaviour's agents, taken through a market day at each step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import mesa
import pandas as pd

from agents.assets import Asset, Store
from agents.owners import MerchantInvestor, Owner, StorageOwner, owner_class
from agents.system_operator import SystemOperator
from market_clearing.book import OrderBook
from market_clearing.offers import DAY_AHEAD
from sim.engine.calendar import Calendar
from sim.engine.clock import gates_by_hour, run_day
from sim.engine.day import MarketDay
from sim.engine.plugins import Market, plug_in
from sim.engine.setup import anticipates_balancing, market_rules, opening_markets, policy_of
from sim.errors import InputError
from sim.markets.carbon import CarbonScheme
from sim.markets.investment import InvestmentGates
from sim.settings import Settings
from sim.stored.columns import DayTables
from sim.stored.summary import FIGURES
from sim.stored.tables import STRATEGIC, Tables
from sim.system import MERCHANT, System


class MarketModel(mesa.Model):  # type: ignore[misc]
    """`step` simulates the next of `days`, and leaves its results in `tables`."""

    def __init__(self, system: System, settings: Settings, behaviour: str) -> None:
        super().__init__(rng=settings.seed)
        self.system, self.settings, self.behaviour = system, settings, behaviour
        self.gates = gates_by_hour(settings.markets, opening_markets(system, settings))
        self.further_markets: list[Market] = [
            plug_in("plugins.markets", name, "name", "extend") for name in settings.plugins.markets
        ]
        energy_hour = next(hour for hour, gate in self.gates.items() if DAY_AHEAD in gate)
        self.gates[energy_hour] += tuple(market.name for market in self.further_markets)
        rules = market_rules(system, settings, tuple(self.gates.values()))
        self.calendar = Calendar(system, settings, rules)
        self.days = self.calendar.days
        self.days_done = 0
        self.columns: DayTables = {}
        self.balances = settings.markets.balancing.enabled and (
            system.actual is not None or bool(system.scenarios)
        )
        self.anticipates_balancing = anticipates_balancing(system, settings) and self.balances

        gas_network = system.gas_network if system.gas_suppliers else None
        self.operator = SystemOperator(self, system.network, gas_network, rules)
        self.carbon = CarbonScheme(
            system, settings.markets.carbon, self.calendar, self._forecast_book
        )
        portfolios: dict[str, list[Asset]] = defaultdict(list)
        for unit in (*system.units, *system.gas_units):
            portfolios[unit.owner].append(unit)
        self.owners: list[Owner] = [
            owner_class(units)(self, name, units, policy_of(name, system, settings, behaviour))
            for name, units in sorted(portfolios.items())
        ]

        if unknown := sorted(set(settings.plugins.policies) - set(portfolios)):
            raise InputError(f"setting plugins.policies: unknown owner {unknown[0]!r}. Correct it.")
        self.datacollector = mesa.DataCollector(
            model_reporters={name: partial(_daily_total, name) for name in FIGURES},
            agent_reporters={"name": "name", "profit": "profit"},
        )
        self.investment = InvestmentGates(
            system, settings, self.calendar, self._investors_book, strategic=behaviour == STRATEGIC
        )

    def _forecast_book(
        self, day: int, more: Sequence[Asset] = (), carbon_price: float = 0.0
    ) -> OrderBook:
        """Any day on its own, as public forecasts have it."""
        outlook = replace(self.calendar.day_ahead(day, alone=True), carbon_price=carbon_price)
        units = (*self.system.units, *self.system.gas_units, *more)
        offers = (unit.day_ahead_offer(outlook, unit.initial_state) for unit in units)
        return self.operator.order_book(outlook, offers)

    def _investors_book(self, day: int, coming: list[Store]) -> OrderBook:
        return self._forecast_book(day, coming, self.carbon.registry.price)

    def connect(self, store: Store) -> None:
        """Bring a new store on line."""
        stores = sorted((*self.system.stores, store), key=lambda each: each.name)
        self.system = replace(self.system, stores=tuple(stores))
        if owner := next((each for each in self.owners if each.name == store.owner), None):
            owner.acquire(store)
        else:
            kind = MerchantInvestor if store.owner == MERCHANT else StorageOwner
            self.owners.append(
                kind(
                    self,
                    store.owner,
                    [store],
                    policy_of(store.owner, self.system, self.settings, self.behaviour),
                )
            )

    def step(self) -> None:
        run_day(MarketDay(self, self.days_done).appointments())
        self.days_done += 1
        profits = self.columns["ledger"].sums("owner", "amount")
        for agent in self.agents:
            agent.profit = profits.get(agent.name, 0.0)
        self.datacollector.collect(self)

    @property
    def tables(self) -> Tables:
        """The last day's results. `monitor` is empty, as it compares two behaviours."""
        zone = pd.DatetimeIndex(self.system.forecast.index).tz
        return {name: columns.frame(zone) for name, columns in self.columns.items()}

    def sees_the_end(self, day: int) -> bool:
        """Whether that day would go differently in a longer run."""
        period = self.settings.markets.carbon.period_days
        closes_early = self.carbon.capped and (day // period + 1) * period > len(self.days)
        return self.calendar.is_cut_short(day) or closes_early or self.settings.investment.study


def _daily_total(name: str, model: MarketModel) -> float:
    return float(model.columns["totals"][name].sum())
