"""The timetable of a market day, run on SimPy."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple

import simpy

EVE = -24.0
"""When the day before delivery begins. The clock counts hours from the start of delivery."""


class Appointment(NamedTuple):
    hour: float
    action: Callable[[], None]


def keep(appointments: Iterable[Appointment]) -> None:
    """Appointments at the same hour are kept in the order given."""
    clock = simpy.Environment(initial_time=EVE)

    def wait_for(appointment: Appointment) -> Generator[simpy.Event, None, None]:
        yield clock.timeout(appointment.hour - clock.now)
        appointment.action()

    for appointment in appointments:
        clock.process(wait_for(appointment))
    clock.run()
