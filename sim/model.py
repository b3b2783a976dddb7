"""The Mesa model: one behaviour's agents, taken through a market day at each step."""

from __future__ import annotations

from collections import defaultdict

import mesa

from agents.assets import Asset, CommittedGenerator
from agents.markup import Markup
from agents.owners import Owner, owner_class
from agents.policies import Policy, PriceTaker, SelfSchedule
from agents.strategic import Strategic
from agents.system_operator import SystemOperator
from market_clearing.book import OrderBook
from market_clearing.offers import CERTIFICATE, DAY_AHEAD, GAS, RESERVE_DOWN, RESERVE_UP
from market_clearing.rules import Gate, Rules
from sim.carbon import CarbonScheme
from sim.clock import gates_by_hour, run_day
from sim.errors import InputError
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

    def _policy(self, owner: str) -> Policy:
        settings = self.settings
        if self.behaviour == STRATEGIC and owner in settings.strategic:
            strategy, committed = settings.strategy, _committed(self.system)
            if any(plant.owner == owner for plant in committed):
                return Markup(
                    method=strategy.method,
                    on=strategy.markup_on,
                    most=strategy.max_markup,
                    clearings=strategy.clearings or (100 if len(committed) <= _FEW_UNITS else 5),
                    gap_penalty=strategy.gap_penalty,
                    time_limit_s=settings.solver.time_limit_s,
                )
            return Strategic(
                method=settings.strategy.method,
                economic=settings.strategy.withholding == "economic",
                time_limit_s=settings.solver.time_limit_s,
                kkt_step_mw=settings.strategy.kkt_step_mw,
            )
        if self.behaviour == STRATEGIC and owner in settings.self_schedule:
            return SelfSchedule()
        return PriceTaker()

    def _forecast_book(self, day: int) -> OrderBook:
        """A later day on its own, as public forecasts have it."""
        outlook, system = self.calendar.day_ahead(day, alone=True), self.system
        units = (*system.units, *system.gas_units)
        offers = (unit.day_ahead_offer(outlook, unit.initial_state) for unit in units)
        return self.operator.order_book(outlook, offers)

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
