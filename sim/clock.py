"""The timetable of a market day, run on SimPy."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple

import simpy

from market_clearing.offers import DAY_AHEAD, RESERVE_DOWN, RESERVE_UP
from market_clearing.rules import Gate
from sim.settings import Timetable

EVE = -24.0
"""When the day before delivery begins. The clock counts hours from the start of delivery."""


class Appointment(NamedTuple):
    hour: float
    action: Callable[[], None]


def gates_by_hour(timetable: Timetable, *, reserve: bool) -> dict[float, Gate]:
    """The markets that clear at each hour of the eve, earliest first."""
    opening = [(timetable.day_ahead, DAY_AHEAD)]
    if reserve:
        opening += [(timetable.reserve, RESERVE_UP), (timetable.reserve, RESERVE_DOWN)]
    return {
        EVE + hour: tuple(market for at, market in opening if at == hour)
        for hour in sorted({at for at, _ in opening})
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
