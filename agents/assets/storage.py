"""Stores."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from agents.assets.base import (
    GENERATED,
    GENERATING,
    Asset,
    Outlook,
    Position,
    Scenarios,
    State,
    regulation,
)
from agents.assets.stored_value import valued_energy
from market_clearing.algebra import Constraint, Expression, Variable, total
from market_clearing.arrays import Floats
from market_clearing.offers import Offer

ENERGY = "energy"
"""The reading of the MWh in store at the end of each period."""


class Operation(NamedTuple):
    charge: Expression
    discharge: Expression
    discharging: Expression  # the mode: 1 or 0
    energy: Expression
    limits: dict[str, Constraint]

    @property
    def readings(self) -> dict[str, Expression]:
        return {ENERGY: self.energy, GENERATED: self.discharge, GENERATING: self.discharging}


@dataclass(frozen=True, kw_only=True)
class Store(Asset):
    kind: ClassVar[str] = "storage"

    charge_mw: float
    discharge_mw: float
    energy_mwh: float
    initial_mwh: float = 0.0
    min_mwh: float = 0.0
    final_mwh: float | None = None  # aimed for at the run's end; None: the initial charge
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_h: float = 0.0  # share of the stored energy lost in an hour
    charge_cost: float = 0.0
    discharge_cost: float = 0.0
    reserve_mw: float = 0.0
    reversible: bool = False

    @property
    def initial_state(self) -> State:
        return State(energy_mwh=self.initial_mwh)

    def _operation(
        self, outlook: Outlook, state: State, energy: Expression | None = None
    ) -> Operation:
        charge, discharge = (
            Variable(name, most, cost, reluctance=1, pool="store").amount
            for name, most, cost in (
                ("charge", self.charge_mw, self.charge_cost),
                ("discharge", self.discharge_mw, self.discharge_cost),
            )
        )
        discharging = Variable("discharging", 1.0, binary=True).amount
        energy = energy or Variable(ENERGY, self.energy_mwh).amount
        kept = self.retention(outlook) * energy.previous(outlook.periods, state.energy_mwh)
        gain = self.charge_efficiency * charge - discharge / self.discharge_efficiency
        limits = {
            "energy_balance": energy.equals(kept + outlook.hours * gain),
            "charges_in_mode": charge <= self.charge_mw * (1 - discharging),
            "discharges_in_mode": discharge <= self.discharge_mw * discharging,
        }
        return Operation(charge, discharge, discharging, energy, limits)

    def retention(self, outlook: Outlook) -> float:
        return float((1 - self.self_discharge_per_h) ** outlook.hours)

    def gain_mw(self, output_mw: Floats) -> Floats:
        """How fast the store fills at this output."""
        drawn = np.where(output_mw > 0, 1 / self.discharge_efficiency, self.charge_efficiency)
        return -drawn * output_mw

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        operation = self._scheduled(outlook, state)
        position, limits = Position(operation.discharge - operation.charge), operation.limits
        if outlook.rules.buys_reserve and self.reserve_mw > 0:
            position, reserve_limits = self._with_reserve(outlook, operation, position)
            limits |= reserve_limits
        return self._scheduling(position, limits, operation.readings)

    def _scheduled(self, outlook: Outlook, state: State) -> Operation:
        return self._with_goal(outlook, state)

    def _final_charge(self, outlook: Outlook, state: State, operation: Operation) -> Constraint:
        """End at the initial charge, or as near to it as the store can get."""
        least = most = state.energy_mwh
        kept, hours = self.retention(outlook), outlook.hours
        for _ in range(outlook.periods):
            least = max(kept * least - hours * self.discharge_mw / self.discharge_efficiency, 0.0)
            most = min(
                kept * most + hours * self.charge_mw * self.charge_efficiency, self.energy_mwh
            )
        lower, upper = np.full(outlook.periods, -np.inf), np.full(outlook.periods, np.inf)
        lower[-1] = upper[-1] = min(max(self.initial_mwh, least), most)
        return Constraint(operation.energy, lower, upper, goal=True)

    def _with_reserve(
        self, outlook: Outlook, operation: Operation, position: Position
    ) -> tuple[Position, dict[str, Constraint]]:
        """Up reserve is less charging or more discharging, and down reserve the opposite."""
        charge, discharge, discharging, energy, _ = operation
        most = min(self.reserve_mw, self.charge_mw + self.discharge_mw)
        less_charge, more_discharge, more_charge, less_discharge = (
            Variable(name, most, pool=name).amount
            for name in ("less_charge", "more_discharge", "more_charge", "less_discharge")
        )
        up, down = less_charge + more_discharge, more_charge + less_discharge
        limits = {"stops_charging": less_charge <= charge}
        limits["stops_discharging"] = less_discharge <= discharge
        if self.reversible:
            limits["charge_headroom"] = charge + more_charge <= self.charge_mw
            limits["discharge_headroom"] = discharge + more_discharge <= self.discharge_mw
            limits |= {"up_limit": up <= most, "down_limit": down <= most}
        else:
            charging = 1 - discharging
            limits |= {
                "charges_in_mode": charge + more_charge <= self.charge_mw * charging,
                "discharges_in_mode": discharge + more_discharge <= self.discharge_mw * discharging,
                "up_while_charging": less_charge <= most * charging,
                "down_while_charging": more_charge <= most * charging,
                "up_while_discharging": more_discharge <= most * discharging,
                "down_while_discharging": less_discharge <= most * discharging,
            }
        if backing := outlook.rules.backing_hours:
            absorbed = (
                self.charge_efficiency * more_charge + less_discharge / self.discharge_efficiency
            )
            limits["energy_behind_reserve"] = backing * up / self.discharge_efficiency <= energy
            limits["room_behind_reserve"] = energy + backing * absorbed <= self.energy_mwh
        return replace(position, up=up, down=down), limits

    def balancing_offer(
        self,
        outlook: Outlook,
        state: State,
        position: Position,
        day_ahead_price: Floats | None = None,
    ) -> Offer:
        """With a `day_ahead_price`, the store values and guards the energy that it will need."""
        energy = None
        if day_ahead_price is not None:
            scheduled = position.energy.constant + np.zeros(outlook.periods)
            cost = self.discharge_cost + float(np.mean(self.fuel_cost(outlook)))
            fuelled = replace(self, discharge_cost=cost, gas_per_mwh=0.0)
            energy = valued_energy(fuelled, outlook, state, scheduled, day_ahead_price)
        return self._regulated(outlook, position, self._operation(outlook, state, energy))

    def planned_offer(self, outlook: Outlook, state: State, position: Position) -> Offer:
        return self._regulated(outlook, position, self._with_goal(outlook, state))

    def scenario_offers(
        self, scenarios: Scenarios, state: State, position: Position, *, pooled: bool
    ) -> list[Offer]:
        shared = Variable(ENERGY, self.energy_mwh).amount if pooled else None
        operations = [self._with_goal(outlook, state, shared) for outlook in scenarios.outlooks]
        if pooled:
            balances = [each.limits.pop("energy_balance").expression for each in operations]
            goals = [each.limits.pop("final_charge") for each in operations]
            mean = total(
                float(p) * x for p, x in zip(scenarios.probabilities, balances, strict=True)
            )
            operations[-1].limits.update(energy_balance=mean.equals(0.0), final_charge=goals[0])
        return [
            self._regulated(outlook, position, operation, may_fail=False)
            for outlook, operation in zip(scenarios.outlooks, operations, strict=True)
        ]

    def _with_goal(
        self, outlook: Outlook, state: State, energy: Expression | None = None
    ) -> Operation:
        operation = self._operation(outlook, state, energy)
        operation.limits["final_charge"] = self._final_charge(outlook, state, operation)
        return operation

    def _regulated(
        self, outlook: Outlook, position: Position, operation: Operation, *, may_fail: bool = True
    ) -> Offer:
        rules, output = outlook.rules, operation.discharge - operation.charge
        limits = operation.limits | regulation(
            output,
            position,
            0.0,
            0.0,
            within_reserve=rules.only_reserve_regulates and not rules.stores_regulate_freely,
            failure_price=2 * (rules.price_cap - rules.price_floor) if may_fail else None,
        )
        return self._regulating(outlook, output, position, limits, operation.readings)

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        return np.where(output_mw > 0, self.discharge_cost, -self.charge_cost) * output_mw
