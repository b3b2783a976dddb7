"""Pumped hydro, which rests for an hour between modes and regulates only while it generates."""

from __future__ import annotations

from dataclasses import dataclass, replace

from agents.assets.base import Position, State
from agents.assets.outlook import Outlook
from agents.assets.storage import Operation, Store
from market_clearing.algebra import Constraint, Variable
from market_clearing.offers import Offer

CHANGEOVER_HOURS = 1.0
_RUNNING_MW = 1e-6


@dataclass(frozen=True, kw_only=True)
class PumpedHydro(Store):
    def _scheduled(self, outlook: Outlook, state: State) -> Operation:
        operation = super()._scheduled(outlook, state)
        pumping = Variable("pumping", 1.0, binary=True).amount
        generating, limits = operation.discharging, operation.limits
        limits["pumps_in_mode"] = operation.charge <= self.charge_mw * pumping
        pumped, generated = pumping, generating
        for back in range(1, round(CHANGEOVER_HOURS / outlook.hours) + 1):
            before = state.recent_mw[-back] if back <= len(state.recent_mw) else 0.0
            pumped = pumped.previous(outlook.periods, float(before < -_RUNNING_MW))
            generated = generated.previous(outlook.periods, float(before > _RUNNING_MW))
            limits[f"rests_before_generating_{back}"] = generating + pumped <= 1
            limits[f"rests_before_pumping_{back}"] = pumping + generated <= 1
        return operation

    def _with_reserve(
        self, outlook: Outlook, operation: Operation, position: Position
    ) -> tuple[Position, dict[str, Constraint]]:
        position, limits = Store._with_reserve(
            replace(self, reversible=False), outlook, operation, position
        )
        reach = 2 * self.reserve_mw * operation.discharging
        return position, {
            **limits,
            "reserve_while_generating": position.up + position.down <= reach,
        }

    def _regulated(
        self, outlook: Outlook, position: Position, operation: Operation, *, may_fail: bool = True
    ) -> Offer:
        pumped = position.generated - position.energy
        # It stops pumping only when it is full.
        rules, missed = outlook.rules, Variable("missed_pumping", 0.0)
        if may_fail:
            missed = Variable("missed_pumping", price=2 * (rules.price_cap - rules.price_floor))
        operation.limits["pumps_as_scheduled"] = (operation.charge + missed.amount).equals(pumped)
        operation.limits["generates_in_mode"] = (
            operation.discharge <= self.discharge_mw * position.generating
        )
        return super()._regulated(outlook, position, operation, may_fail=may_fail)
