"""From settings to what the agents are given: the markets' rules, and each owner's policy."""

from __future__ import annotations

import math
from typing import cast

from agents.assets import CommittedGenerator
from agents.policies.bid import Policy, PriceTaker
from agents.policies.markup import Markup
from agents.policies.self_schedule import SelfSchedule
from agents.policies.strategic import Strategic
from market_clearing.offers import CERTIFICATE, DAY_AHEAD, GAS, RESERVE_DOWN, RESERVE_UP
from market_clearing.rules import Gate, Rules
from sim.engine.calendar import reserve_requirement
from sim.engine.plugins import plug_in
from sim.errors import InputError
from sim.settings import Settings
from sim.stored.tables import STRATEGIC
from sim.system import MERCHANT, System

_FEW_UNITS = 12
"""Up to this many committed units, an exact clearing is quick."""


def policy_of(owner: str, system: System, settings: Settings, behaviour: str) -> Policy:
    strategy, remedies = settings.strategy, settings.markets.remedies
    if behaviour != STRATEGIC:
        return PriceTaker()
    if name := settings.plugins.policies.get(owner):
        return cast(Policy, plug_in(f"plugins.policies.{owner}", name, "bid"))
    if owner in settings.self_schedule:
        return SelfSchedule()
    if owner not in settings.strategic and not (owner == MERCHANT and settings.investment.merchant):
        return PriceTaker()
    offer_cap = math.inf if remedies.offer_cap is None else remedies.offer_cap
    committed = _committed(system)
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


def opening_markets(system: System, settings: Settings) -> set[str]:
    """A market whose data are absent does not open."""
    reserve = bool(reserve_requirement(system, settings).any())
    opens = {DAY_AHEAD: True, RESERVE_UP: reserve, RESERVE_DOWN: reserve}
    opens |= {GAS: bool(system.gas_suppliers), CERTIFICATE: settings.markets.certificates.share > 0}
    return {market for market, is_open in opens.items() if is_open}


def anticipates_balancing(system: System, settings: Settings) -> bool:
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


def market_rules(system: System, settings: Settings, gates: tuple[Gate, ...]) -> Rules:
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
