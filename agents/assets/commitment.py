"""Generators that are on or off, in a tight form (see Knueven, Ostrowski and Watson, 2020)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from agents.assets.base import GENERATING, Outlook, Position, State
from agents.assets.supply import Generator
from market_clearing.algebra import ZERO, Constraint, Expression, Variable, total
from market_clearing.offers import Offer

COMMITMENT_COST = "commitment_cost"
"""The reading of the true no-load, start and stop costs, per hour."""
ON, START = "on", "start"


@dataclass(frozen=True)
class StartCost:
    hours_off: float  # at least
    cost: float


@dataclass(frozen=True, kw_only=True)
class CommittedGenerator(Generator):
    """Used only in a market with commitment."""

    min_mw: float = 0.0
    no_load_cost: float = 0.0  # per hour
    start_cost: float = 0.0
    start_costs: tuple[StartCost, ...] = ()  # replace `start_cost`; hottest first
    stop_cost: float = 0.0
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    initial_hours: float = math.inf  # for which it has been on, or off
    start_mw: float | None = None  # most output just after a start, or before a stop
    stop_mw: float | None = None  # most output just before a stop; None: as for a start
    must_run: bool = False

    @property
    def initial_state(self) -> State:
        on = None if self.initial_mw is None else self.initial_mw > 0
        return State(output_mw=self.initial_mw, on=on, hours=self.initial_hours)

    def ties_periods(self, hours: float) -> bool:
        return self.capacity_mw > 0

    def dearest_cost(self, outlook: Outlook) -> float:
        start = max([self.start_cost, *(kind.cost for kind in self.start_costs)])
        return super().dearest_cost(outlook) + (self.no_load_cost + start) / self.capacity_mw

    def _edge_mw(self, outlook: Outlook) -> float:
        edge = self.ramp_mw_per_h * outlook.hours if self.start_mw is None else self.start_mw
        return min(max(edge, self.min_mw), self.capacity_mw)

    def day_ahead_offer(self, outlook: Outlook, state: State) -> Offer:
        periods, hours = outlook.periods, outlook.hours
        elapsed = state.hours + hours * np.arange(periods) + 1e-9
        held_on = self.must_run | (state.on is True) & (elapsed < self.min_up_h)
        held_off = ~held_on & (state.on is False) & (elapsed < self.min_down_h)
        least, most = held_on.astype(float), (~held_off).astype(float)
        on = Variable(ON, most, self.no_load_cost, least, binary=True, commits=True).amount
        coldest = self.start_costs[-1].cost if self.start_costs else self.start_cost
        start = Variable(START, 1.0, coldest / hours, commits=True).amount
        stop = Variable("stop", 1.0, self.stop_cost / hours, commits=True).amount

        known = np.where((np.arange(periods) == 0) & (state.on is None), np.inf, 0.0)
        change = on - on.previous(periods, float(bool(state.on)))
        limits = {
            "switches": (change - start + stop).between(-known, known),
            "stays_on": _within(start, 0, self.min_up_h / hours, periods) <= on,
            "stays_off": _within(stop, 0, self.min_down_h / hours, periods) <= 1 - on,
        }
        cost = self.no_load_cost * on + (coldest * start + self.stop_cost * stop) / hours
        cost -= self._warm_start_savings(outlook, state, start, stop, limits)

        minimum, above = self._blocks(outlook, on, start, limits)
        position, reserve_limits = self._with_reserve(outlook, Position(minimum + above))
        if reserve_limits:
            limits["headroom"] = above + position.up <= (self.capacity_mw - self.min_mw) * on
            limits["footroom"] = position.down <= above
        limits |= self._ramps(outlook, state, replace(position, energy=above), on, start, stop)
        readings = {**self._emissions(position.energy), GENERATING: on, COMMITMENT_COST: cost}
        return self._scheduling(position, limits, readings)

    def _warm_start_savings(
        self,
        outlook: Outlook,
        state: State,
        start: Expression,
        stop: Expression,
        limits: dict[str, Constraint],
    ) -> Expression:
        periods, hours = outlook.periods, outlook.hours
        saved, warm_starts = ZERO, ZERO
        for number, (kind, colder) in enumerate(
            zip(self.start_costs, self.start_costs[1:], strict=False)
        ):
            saving = (self.start_costs[-1].cost - kind.cost) / hours
            warm = Variable(f"{START}_warm_{number}", 1.0, -saving, commits=True).amount
            off_for = state.hours + hours * np.arange(periods)
            stopped_before = np.where((state.on is False) & (off_for < colder.hours_off), 1.0, 0.0)
            recent = _within(stop, 1, colder.hours_off / hours, periods)
            limits[f"still_warm_{number}"] = warm <= recent + stopped_before
            saved, warm_starts = saved + saving * warm, warm_starts + warm
        if warm_starts.terms:
            limits["one_kind_of_start"] = warm_starts <= start
        return saved

    def _blocks(
        self, outlook: Outlook, on: Expression, start: Expression, limits: dict[str, Constraint]
    ) -> tuple[Expression, Expression]:
        """The minimum output, and the output above it."""
        premium, edge = self._carbon_cost(outlook), self._edge_mw(outlook)
        above, reached, spent = ZERO, 0.0, 0.0 * np.zeros(outlook.periods)
        for number, (block, (_, cost)) in enumerate(
            zip(self.blocks, self.steps(outlook), strict=True), 1
        ):
            below = min(max(self.min_mw - reached, 0.0), block.size_mw)
            spent, reached = spent + below * cost, reached + block.size_mw
            if (size := block.size_mw - below) > 1e-9:
                used = Variable(f"block_{number}", size, cost + premium, pool="supply").amount
                out_of_reach = min(max(reached - edge, 0.0), size)
                limits[f"block_{number}_when_on"] = used <= size * on - out_of_reach * start
                above += used
        minimum = Variable("minimum", self.min_mw, spent / (self.min_mw or 1.0) + premium).amount
        limits["runs_at_minimum"] = minimum.equals(self.min_mw * on)
        return minimum, above

    def _ramps(
        self,
        outlook: Outlook,
        state: State,
        above: Position,
        on: Expression,
        start: Expression,
        stop: Expression,
    ) -> dict[str, Constraint]:
        """In terms of the output `above` the minimum."""
        periods, span = outlook.periods, self.capacity_mw - self.min_mw
        edge, ramp = (
            self._edge_mw(outlook) - self.min_mw,
            min(self.ramp_mw_per_h * outlook.hours, span),
        )
        high, low = self._extremes(outlook, above)
        limits = {}
        if edge < span:
            starting, stopping = (span - edge) * start, (span - edge) * stop.following(periods)
            if self.min_up_h > outlook.hours:  # it cannot do both in one period
                limits["edges"] = high <= span * on - starting - stopping
            else:
                limits["after_start"] = high <= span * on - starting
                limits["before_stop"] = high <= span * on - stopping
        if edge < span or ramp < span:
            before = max((state.output_mw or 0.0) - self.min_mw, 0.0)
            was_on = on.previous(periods, float(bool(state.on)))
            slack = np.where((np.arange(periods) == 0) & (state.on is None), np.inf, 0.0)
            rise = high - low.previous(periods, before) - ramp * on - (edge - ramp) * start
            # Upward reserve that was not called leaves nothing to ramp down from.
            fall = above.energy.previous(periods, before) - low
            fall -= ramp * was_on + (edge - ramp) * stop
            limits |= {"ramp_up": rise <= slack, "ramp_down": fall <= slack}
        return limits

    def _real_time_limits(
        self, outlook: Outlook, state: State, position: Position, output: Expression
    ) -> dict[str, Constraint]:
        """Commitment stays as scheduled, and the next scheduled output stays within reach."""
        periods, on = outlook.periods, position.generating
        ramp = min(self.ramp_mw_per_h * outlook.hours, self.capacity_mw)
        extra = self._edge_mw(outlook) - ramp
        limits = {
            "above_minimum": output >= self.min_mw * on,
            "when_on": output <= self.capacity_mw * on,
        }
        if ramp == self.capacity_mw and not extra:
            return limits
        first, last = np.zeros(periods), np.zeros(periods)
        first[0], last[-1] = np.inf if state.on is None else 0.0, np.inf
        before = max(state.output_mw or 0.0, self.min_mw * bool(state.on))
        neighbours = {
            "before": (
                output.previous(periods, before),
                on.previous(periods, float(bool(state.on))),
                first,
            ),
            "schedule": (position.energy.following(periods), on.following(periods), last),
        }
        for name, (other, other_on, slack) in neighbours.items():
            for way, gap, high_on, low_on in (
                ("above", output - other, on, other_on),
                ("below", other - output, other_on, on),
            ):
                reach = ramp + extra * (high_on - low_on) + max(extra, 0.0) * (1 - high_on)
                limits[f"ramp_{way}_{name}"] = gap - reach <= slack
        return limits


def _within(event: Expression, first: int, span: float, periods: int) -> Expression:
    """How often it happened from `first` periods ago up to, but not including, `span` ago."""
    last = min(max(math.ceil(span - 1e-9), 1), periods)
    return total(event.delayed(lag) for lag in range(first, last))
