"""Outages on a run's periods: planned ones as availability, and forced ones drawn from the seed.

A unit fails and is repaired as a two-state Markov chain in continuous time. Such a chain is the
same as one whose state is drawn afresh, out with the chance `forced_outage_rate`, at random moments
a mean `repair_h * (1 - forced_outage_rate)` apart. So any stretch of the calendar can be drawn from
its own key, with no run-up, and the outages do not depend on the days that a run covers.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from agents.assets import Generator
from market_clearing.arrays import Floats, Mask
from sim.system import Outage, System

_DRAWS_PER_STRETCH = 64  # on average
_HOUR_S = 3600
_CALENDAR_S = (pd.Timestamp("1900").timestamp(), pd.Timestamp("2200").timestamp())


def in_order(outages: Iterable[Outage]) -> tuple[Outage, ...]:
    return tuple(sorted(set(outages), key=lambda x: (x.start, x.unit, x.end, x.share)))


def during(outages: Iterable[Outage], times: pd.Index) -> tuple[Outage, ...]:
    """Those that affect any of the periods which start at `times`."""
    first, last = times[0], times[-1]
    return in_order(each for each in outages if each.start <= last and each.end > first)


def availability_with(
    planned: Iterable[Outage], derating: pd.DataFrame | None, times: pd.Index
) -> pd.DataFrame | None:
    """The lowest share in each period, for whatever is ever below 1."""
    given = pd.DataFrame() if derating is None else derating
    shares = dict(zip(given.columns, np.array(given.to_numpy(float).T), strict=True))
    for outage in planned:
        share = shares.setdefault(outage.unit, np.ones(len(times)))
        out = slice(times.searchsorted(outage.start), times.searchsorted(outage.end))
        share[out] = np.minimum(share[out], outage.share)
    below = {name: shares[name] for name in sorted(shares) if (shares[name] < 1).any()}
    return pd.DataFrame(below, times) if below else None


def draw_outages(system: System, seed: int) -> list[Outage]:
    """Each is whole, even where it begins before the system's periods or ends after them."""
    times = pd.DatetimeIndex(system.forecast.index)
    return [
        outage
        for plant in system.generators
        if plant.forced_outage_rate
        for outage in _outages_of(plant, times, system.period_hours, seed)
    ]


def _outages_of(
    plant: Generator, times: pd.DatetimeIndex, period_hours: float, seed: int
) -> list[Outage]:
    """A period is out if the unit is out at its start. Rounding outward would raise the rate."""
    origin_s, period_s = times[0].timestamp(), period_hours * _HOUR_S
    stretch_s = _DRAWS_PER_STRETCH * plant.repair_h * (1 - plant.forced_outage_rate) * _HOUR_S
    first = math.floor(origin_s / stretch_s)
    last = math.floor(times[-1].timestamp() / stretch_s)
    margin = 1
    while True:  # until the unit is seen working both before and after the run
        stretches = [_stretch(plant, n, seed) for n in range(first - margin, last + margin + 1)]
        moments_s = stretch_s * np.concatenate([moments for moments, _ in stretches])
        periods = np.ceil((moments_s - origin_s) / period_s)
        decides = np.flatnonzero(np.diff(periods))  # the last draw before each period
        periods, out = periods[decides], np.concatenate([out for _, out in stretches])[decides]
        working = periods[~out]
        if len(working) and working[0] <= 0 and working[-1] >= len(times):
            break
        margin *= 2

    def time(period: float) -> pd.Timestamp:
        seconds = int(np.clip(origin_s + period * period_s, *_CALENDAR_S))
        return pd.Timestamp(seconds, unit="s", tz=times.tz).as_unit(times.unit)

    known = (periods >= working[0]) & (periods <= working[-1])
    spells = periods[known][1:][np.diff(out[known])].reshape(-1, 2)
    return [
        Outage(plant.name, time(start), time(end), 0.0)
        for start, end in spells
        if start < len(times) and end > 0
    ]


def _stretch(plant: Generator, number: int, seed: int) -> tuple[Floats, Mask]:
    """The moments of its draws, in stretches since 1970, and whether each finds the unit out."""
    digest = hashlib.sha256(repr((seed, "outages", str(plant.name), number)).encode()).digest()
    random = np.random.default_rng(int.from_bytes(digest))
    count = random.poisson(_DRAWS_PER_STRETCH)
    return number + np.sort(random.random(count)), random.random(count) < plant.forced_outage_rate
