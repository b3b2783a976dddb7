"""The Mesa model: one behaviour's agents, taken through a market day at each step."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import mesa

from agents.assets import Asset, CommittedGenerator, Store
from agents.markup import Markup
from agents.owners import MerchantInvestor, Owner, StorageOwner, owner_class
from agents.policies import Policy, PriceTaker, SelfSchedule
from agents.strategic import Strategic
from agents.system_operator import SystemOperator
from market_clearing.book import OrderBook
from market_clearing.offers import CERTIFICATE, DAY_AHEAD, GAS, RESERVE_DOWN, RESERVE_UP
from market_clearing.rules import Gate, Rules
from sim.carbon import CarbonScheme
from sim.clock import gates_by_hour, run_day
from sim.errors import InputError
from sim.investment import MERCHANT, InvestmentGates
from sim.market_day import MarketDay
from sim.outlooks import Calendar, reserve_requirement
from sim.settings import Settings
from sim.system import System
from sim.tables import STRATEGIC, Tables

_FEW_UNITS = 12
"""Up to this many committed units, an exact clearing is quick."""


class MarketModel(mesa.Model):  # type: ignore[misc]
    """`step` simulates the next of `days`, and leaves its results in `tables`."""

    def __init__(self, system: System, settings: Settings, behaviour: str) -> None:
        super().__init__(rng=settings.seed)
        self.system, self.settings, self.behaviour = system, settings, behaviour
        self.gates = gates_by_hour(settings.markets, _opening(system, settings))
        rules = _rules(system, settings, tuple(self.gates.values()))
        self.calendar = Calendar(system, settings, rules)
        self.days = self.calendar.days
        self.days_done = 0
        self.tables: Tables = {}
        self.balances = settings.markets.balancing.enabled and (
            system.actual is not None or bool(system.scenarios)
        )
        self.anticipates_balancing = _anticipates_balancing(system, settings) and self.balances

        gas_network = system.gas_network if system.gas_suppliers else None
        self.operator = SystemOperator(self, system.network, gas_network, rules)
        self.carbon = CarbonScheme(
            system, settings.markets.carbon, self.calendar, self._forecast_book
        )
        portfolios: dict[str, list[Asset]] = defaultdict(list)
        for unit in (*system.units, *system.gas_units):
            portfolios[unit.owner].append(unit)
        self.owners: list[Owner] = [
            owner_class(units)(self, name, units, self._policy(name))
            for name, units in sorted(portfolios.items())
        ]

        self.investment = InvestmentGates(
            system, settings, self.calendar, self._investors_book, strategic=behaviour == STRATEGIC
        )

    def _policy(self, owner: str) -> Policy:
        settings, strategy, remedies = (
            self.settings,
            self.settings.strategy,
            self.settings.markets.remedies,
        )
        if self.behaviour != STRATEGIC:
            return PriceTaker()
        if owner in settings.self_schedule:
            return SelfSchedule()
        if owner not in settings.strategic and not (
            owner == MERCHANT and settings.investment.merchant
        ):
            return PriceTaker()
        offer_cap = math.inf if remedies.offer_cap is None else remedies.offer_cap
        committed = _committed(self.system)
        if any(plant.owner == owner for plant in committed):
            return Markup(
                method=strategy.method,
                on=strategy.markup_on,
                most=strategy.max_markup,
                clearings=strategy.clearings or (100 if len(committed) <= _FEW_UNITS else 5),
                gap_penalty=strategy.gap_penalty,
                time_limit_s=settings.solver.time_limit_s,
                offer_cap=offer_cap,
            )
        return Strategic(
            method=strategy.method,
            economic=strategy.withholding == "economic" or remedies.must_offer,
            time_limit_s=settings.solver.time_limit_s,
            kkt_step_mw=strategy.kkt_step_mw,
            offer_cap=offer_cap,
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
            self.owners.append(kind(self, store.owner, [store], self._policy(store.owner)))

    def step(self) -> None:
        run_day(MarketDay(self, self.days_done).appointments())
        self.days_done += 1


def _opening(system: System, settings: Settings) -> set[str]:
    """A market whose data are absent does not open."""
    reserve = bool(reserve_requirement(system, settings).any())
    opens = {DAY_AHEAD: True, RESERVE_UP: reserve, RESERVE_DOWN: reserve}
    opens |= {GAS: bool(system.gas_suppliers), CERTIFICATE: settings.markets.certificates.share > 0}
    return {market for market, is_open in opens.items() if is_open}


def _anticipates_balancing(system: System, settings: Settings) -> bool:
    strategy = settings.strategy
    if strategy.scenarios and not (system.scenarios or any(dict(settings.weather.error).values())):
        raise InputError(
            "setting strategy.scenarios: there is nothing to draw them from. Add scenarios.csv, or "
            "set a forecast error such as weather.error.wind=0.1."
        )
    if settings.markets.day_ahead.stochastic:
        if not (system.scenarios or strategy.scenarios):
            raise InputError(
                "setting markets.day_ahead.stochastic: it needs scenarios. Add scenarios.csv, or "
                "set strategy.scenarios and a forecast error."
            )
        if _committed(system) and settings.markets.day_ahead.uplift != "none":
            raise InputError(
                "setting markets.day_ahead.uplift: stochastic clearing pays for costs only on "
                "average, so no uplift is defined. Set markets.day_ahead.uplift=none."
            )
        return False  # the auction itself holds the scenarios, where every owner sees them
    if strategy.in_balancing is None:
        return bool(system.scenarios or strategy.scenarios)
    return strategy.in_balancing


def _committed(system: System) -> list[CommittedGenerator]:
    return [plant for plant in system.generators if isinstance(plant, CommittedGenerator)]


def _rules(system: System, settings: Settings, gates: tuple[Gate, ...]) -> Rules:
    markets, day_ahead = settings.markets, settings.markets.day_ahead
    default_gap = 0.0 if len(_committed(system)) <= _FEW_UNITS else 0.01
    return Rules(
        price_cap=markets.price_cap,
        price_floor=markets.price_floor,
        gates=gates,
        backing_hours=markets.reserve.backing_hours,
        only_reserve_regulates=markets.balancing.activation != "headroom",
        stores_regulate_freely=markets.balancing.activation == "reserve_and_storage",
        day_ahead_price_binds=markets.balancing.offers == "day_ahead",
        gas_price_cap=markets.gas.price_cap,
        certificate_share=markets.certificates.share,
        certificate_penalty=markets.certificates.penalty,
        certificate_life_days=markets.certificates.expiry_days,
        reserve_within_ramps=markets.reserve.within_ramps,
        commitment=bool(_committed(system)),
        relaxed_prices=day_ahead.pricing == "relaxed",
        uplift=day_ahead.uplift,
        commitment_gap=default_gap if day_ahead.mip_gap is None else day_ahead.mip_gap,
        commitment_seconds=day_ahead.time_limit_s,
        mip_gap=settings.solver.mip_gap,
    )
