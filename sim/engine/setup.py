"""From settings to what the agents are given: each owner's policy, and its scenarios."""

from __future__ import annotations

import math
from typing import cast

from agents.policies.bid import Policy, PriceTaker
from agents.policies.gaming import Gaming
from agents.policies.markup import Markup
from agents.policies.price_taking import PlanningPriceTaker
from agents.policies.self_schedule import SelfSchedule
from agents.policies.strategic import Strategic
from sim.engine.plugins import plug_in
from sim.errors import InputError
from sim.settings import Settings
from sim.stored.tables import STRATEGIC
from sim.system import MERCHANT, System

FEW_UNITS = 12
"""Up to this many committed units, an exact clearing is quick."""


def policy_of(owner: str, system: System, settings: Settings, behaviour: str) -> Policy:
    strategy, remedies = settings.strategy, settings.markets.remedies
    if behaviour != STRATEGIC:
        counterpart = policy_of(owner, system, settings, STRATEGIC)
        plans = isinstance(counterpart, Strategic) and settings.markets.balancing.offers == "fresh"
        return (
            PlanningPriceTaker()
            if plans and plans_for_scenarios(system, settings)
            else PriceTaker()
        )
    if name := settings.plugins.policies.get(owner):
        return cast(Policy, plug_in(f"plugins.policies.{owner}", name, "bid"))
    if owner in settings.self_schedule:
        return SelfSchedule()
    if owner not in settings.strategic and not (owner == MERCHANT and settings.investment.merchant):
        return PriceTaker()
    offer_cap = math.inf if remedies.offer_cap is None else remedies.offer_cap
    committed = system.committed
    if any(plant.owner == owner for plant in committed):
        return Markup(
            method=strategy.method,
            on=strategy.markup_on,
            most=strategy.max_markup,
            clearings=strategy.clearings or (100 if len(committed) <= FEW_UNITS else 5),
            gap_penalty=strategy.gap_penalty,
            time_limit_s=settings.solver.time_limit_s,
            offer_cap=offer_cap,
        )
    return (Gaming if redispatch_is_a_market(settings) else Strategic)(
        method=strategy.method,
        economic=strategy.withholding == "economic" or remedies.must_offer,
        time_limit_s=settings.solver.time_limit_s,
        kkt_step_mw=strategy.kkt_step_mw,
        offer_cap=offer_cap,
    )


def commitment_gap(system: System, settings: Settings) -> float:
    if (given := settings.markets.day_ahead.mip_gap) is not None:
        return given
    return 0.0 if len(system.committed) <= FEW_UNITS else 0.01


def is_zonal(settings: Settings) -> bool:
    return settings.markets.day_ahead.network == "zonal"


def redispatch_is_a_market(settings: Settings) -> bool:
    return is_zonal(settings) and settings.markets.redispatch.pay == "market"


def balances(system: System, settings: Settings) -> bool:
    """Whether real time can differ from the forecast, and has a market."""
    uncertain = system.actual is not None or bool(system.scenarios or system.outages)
    return settings.markets.balancing.enabled and uncertain


def beliefs_of(settings: Settings) -> str:
    """Offer curves mark up the day-ahead schedule, which stochastic clearing hardly weighs."""
    unfit = settings.strategy.beliefs == "offer_curves" and settings.markets.day_ahead.stochastic
    return "truthful" if unfit else settings.strategy.beliefs


def bids_in_equilibrium(settings: Settings) -> bool:
    """Such owners plan for the day ahead alone, and so then does their benchmark."""
    beliefs, count = beliefs_of(settings), len(settings.strategic)
    return beliefs == "offer_curves" or (beliefs == "equilibrium" and count > 1)


def plans_for_scenarios(system: System, settings: Settings) -> bool:
    strategy = settings.strategy
    if strategy.scenarios and not (system.scenarios or any(dict(settings.weather.error).values())):
        raise InputError(
            "setting strategy.scenarios: there is nothing to draw them from. Add scenarios.csv, or "
            "set a forecast error such as weather.error.wind=0.1."
        )
    if settings.markets.day_ahead.stochastic:
        if is_zonal(settings) or settings.markets.virtual_mw:
            raise InputError(
                "setting markets.day_ahead.stochastic: it clears the day ahead together with real "
                "time, on the real grid. Set markets.day_ahead.network=nodal and "
                "markets.virtual_mw=0."
            )
        if not (system.scenarios or strategy.scenarios):
            raise InputError(
                "setting markets.day_ahead.stochastic: it needs scenarios. Add scenarios.csv, or "
                "set strategy.scenarios and a forecast error."
            )
        if system.committed and settings.markets.day_ahead.uplift != "none":
            raise InputError(
                "setting markets.day_ahead.uplift: stochastic clearing pays for costs only on "
                "average, so no uplift is defined. Set markets.day_ahead.uplift=none."
            )
        return False  # the auction itself holds the scenarios, where every owner sees them
    if bids_in_equilibrium(settings) or is_zonal(settings):
        return False
    return asks_for_scenarios(system, settings) and balances(system, settings)


def asks_for_scenarios(system: System, settings: Settings) -> bool:
    """Whether the settings have owners anticipate balancing, if the design allows that."""
    strategy = settings.strategy
    given = bool(system.scenarios or strategy.scenarios)
    return given if strategy.in_balancing is None else strategy.in_balancing
