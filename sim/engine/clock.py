"""The timetable of a market day, run on SimPy."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterable
from typing import NamedTuple

import simpy

from market_clearing.offers import CERTIFICATE, DAY_AHEAD, GAS, RESERVE_DOWN, RESERVE_UP
from market_clearing.rules import Gate
from sim.errors import InputError
from sim.settings import Markets

EVE = -24.0
"""When the day before delivery begins. The clock counts hours from the start of delivery."""


class Appointment(NamedTuple):
    hour: float
    action: Callable[[], None]


def gates_by_hour(markets: Markets, opening: Collection[str]) -> dict[float, Gate]:
    """Those of the `opening` markets that clear at each hour of the eve, earliest first."""
    timetable = markets.timetable
    hours = {DAY_AHEAD: timetable.day_ahead, GAS: timetable.gas, CERTIFICATE: timetable.certificate}
    hours |= dict.fromkeys((RESERVE_UP, RESERVE_DOWN), timetable.reserve)
    hours = {market: hour for market, hour in hours.items() if market in opening}
    if markets.day_ahead.stochastic:
        hours = dict.fromkeys(hours, timetable.day_ahead)
    for market in (GAS, CERTIFICATE):
        if hours.get(market, 24) < timetable.day_ahead:
            raise InputError(
                f"setting markets.timetable.{market}: this market needs the energy schedule. Give "
                f"an hour of {timetable.day_ahead:g} or later."
            )
    return {
        EVE + hour: tuple(market for market, at in hours.items() if at == hour)
        for hour in sorted(set(hours.values()))
    }


def run_day(appointments: Iterable[Appointment]) -> None:
    """Appointments at the same hour are kept in the order given."""
    clock = simpy.Environment(initial_time=EVE)

    def keep(appointment: Appointment) -> Generator[simpy.Event, None, None]:
        yield clock.timeout(appointment.hour - clock.now)
        appointment.action()

    for appointment in appointments:
        clock.process(keep(appointment))
    clock.run()
