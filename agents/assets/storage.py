"""Stores."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from agents.assets.base import Asset, Outlook, Position, State, holding_premiums, regulation
from market_clearing.algebra import Constraint, Expression, Variable
from market_clearing.arrays import Floats, PerPeriod
from market_clearing.auction import Auction
from market_clearing.offers import DAY_AHEAD, Offer
from market_clearing.solver import Solver
from market_clearing.structure import Label

ENERGY = "energy"
"""The reading of the MWh in store at the end of each period."""


class _Operation(NamedTuple):
    charge: Expression
    discharge: Expression
    discharging: Expression  # the mode: 1 or 0
    energy: Expression
    limits: dict[str, Constraint]


@dataclass(frozen=True, kw_only=True)
class Store(Asset):
    kind: ClassVar[str] = "storage"

    charge_mw: float
    discharge_mw: float
    energy_mwh: float
    initial_mwh: float = 0.0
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

    def _operation(self, outlook: Outlook, state: State, worth: PerPeriod = 0.0) -> _Operation:
        """The physics of the store, with each stored MWh valued at `worth`."""
        charge_price = self.charge_cost - worth * self.charge_efficiency
        discharge_price = self.discharge_cost + worth / self.discharge_efficiency
        charge = Variable("charge", self.charge_mw, charge_price, reluctance=1, pool="store").amount
        discharge = Variable(
            "discharge", self.discharge_mw, discharge_price, reluctance=1, pool="store"
        ).amount
        discharging = Variable("discharging", 1.0, binary=True).amount
        energy = Variable(ENERGY, self.energy_mwh).amount
        kept = self._retention(outlook) * energy.previous(outlook.periods, state.energy_mwh)
        gain = self.charge_efficiency * charge - discharge / self.discharge_efficiency
        limits = {
            "energy_balance": energy.equals(kept + outlook.hours * gain),
            "charges_in_mode": charge <= self.charge_mw * (1 - discharging),
            "discharges_in_mode": discharge <= self.discharge_mw * discharging,
        }
        return _Operation(charge, discharge, discharging, energy, limits)

    def _retention(self, outlook: Outlook) -> float:
        return float((1 - self.self_discharge_per_h) ** outlook.hours)

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        operation = self._operation(outlook, state)
        position = Position(operation.discharge - operation.charge)
        limits = {**operation.limits, "final_charge": self._final_charge(outlook, state, operation)}
        if outlook.rules.buys_reserve and self.reserve_mw > 0:
            position, reserve_limits = self._with_reserve(outlook, operation, position)
            limits |= reserve_limits
        return self._scheduling(position, limits, {ENERGY: operation.energy})

    def _final_charge(self, outlook: Outlook, state: State, operation: _Operation) -> Constraint:
        """End at the initial charge, or as near to it as the store can get."""
        least = most = state.energy_mwh
        kept, hours = self._retention(outlook), outlook.hours
        for _ in range(outlook.periods):
            least = max(kept * least - hours * self.discharge_mw / self.discharge_efficiency, 0.0)
            most = min(
                kept * most + hours * self.charge_mw * self.charge_efficiency, self.energy_mwh
            )
        lower, upper = np.full(outlook.periods, -np.inf), np.full(outlook.periods, np.inf)
        lower[-1] = upper[-1] = min(max(self.initial_mwh, least), most)
        return Constraint(operation.energy, lower, upper, goal=True)

    def _with_reserve(
        self, outlook: Outlook, operation: _Operation, position: Position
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
        """With a `day_ahead_price`, the store also values and guards the energy it will need."""
        rules = outlook.rules
        up: PerPeriod = 0.0
        down: PerPeriod = 0.0
        if day_ahead_price is None:
            operation = self._operation(outlook, state)
        else:
            worth = self._worth_of_energy(outlook, state, day_ahead_price)
            operation = self._operation(outlook, state, worth)
            scheduled = position.energy.constant
            selling = self.discharge_cost + worth / self.discharge_efficiency
            buying = worth * self.charge_efficiency - self.charge_cost
            up, down = holding_premiums(
                rules,
                day_ahead_price,
                cost_up=np.where(scheduled < 0, np.minimum(buying, selling), selling),
                saving_down=np.where(scheduled > 0, np.maximum(buying, selling), buying),
            )
            if not rules.only_reserve_regulates:  # otherwise it owes the reserve that it sold
                corridor = self._corridor(outlook, np.broadcast_to(scheduled, worth.shape))
                operation.limits["keeps_schedule_deliverable"] = operation.energy.between(*corridor)
        output = operation.discharge - operation.charge
        limits = operation.limits | regulation(
            output,
            position,
            up,
            down,
            within_reserve=rules.only_reserve_regulates,
            failure_price=2 * (rules.price_cap - rules.price_floor),
        )
        return self._regulating(outlook, output, position, limits, {ENERGY: operation.energy})

    def _worth_of_energy(self, outlook: Outlook, state: State, prices: Floats) -> Floats:
        """What one more MWh in store would earn a price-taker at these prices."""
        alone = Auction.of([self.day_ahead_offer(outlook, state)], outlook.periods)
        structure = alone.structure
        sold = structure.balance_rows([DAY_AHEAD]) @ structure.by_lag[0]
        priced = replace(alone, price=alone.price - np.outer(prices, sold))
        markets = [product.market for product in structure.products]
        duals = Solver().solve(priced.ignoring(structure.balance_rows(markets)).programme).duals
        row = structure.rows.index(Label(self.name, structure.rows[0].scenario, "energy_balance"))
        return -outlook.hours * duals.reshape(outlook.periods, -1)[:, row]

    def _corridor(self, outlook: Outlook, scheduled: Floats) -> tuple[Floats, Floats]:
        """The least and most energy from which the rest of the schedule can be delivered."""
        efficiency = np.where(scheduled > 0, 1 / self.discharge_efficiency, self.charge_efficiency)
        gain, kept = -outlook.hours * efficiency * scheduled, self._retention(outlook)
        least, most = np.zeros(outlook.periods), np.full(outlook.periods, self.energy_mwh)
        for period in reversed(range(outlook.periods - 1)):
            least[period] = max((least[period + 1] - gain[period + 1]) / kept, 0.0)
            most[period] = min((most[period + 1] - gain[period + 1]) / kept, self.energy_mwh)
        return least, most

    def operating_cost(self, outlook: Outlook, output_mw: Floats, change_mw: Floats) -> Floats:
        return np.where(output_mw > 0, self.discharge_cost, -self.charge_cost) * output_mw
