"""From `calibrate.fit` to fitted values, and the record of how well they do."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from market_clearing.arrays import Floats
from sim.calibration.search import Search
from sim.calibration.trial import Trial, fitted_stretches, is_held_out
from sim.calibration.trials import Store, runner
from sim.config import resolve_settings
from sim.config.keys import all_settings
from sim.errors import InputError, InputWarning
from sim.inputs.downloads.sources import downloads_of
from sim.inputs.loading import load_system
from sim.settings import Fit, Settings
from sim.stored.provenance import provenance
from sim.stored.run import StoredRun
from sim.stored.scores import scores, sums_of
from sim.weather import run_window

Progress = Callable[[int, int, float], None]
"""Is told the trials done, the most that there will be, and the least MAE so far."""


def most_trials(settings: Settings) -> int:
    return settings.calibrate.trials or 30 + 15 * len(settings.calibrate.fit)


def fit_values(given: Mapping[str, Any], kept: Path, on_progress: Progress) -> dict[str, Any]:
    """The first part of calibration.json. Trials are `kept` in that folder."""
    settings = resolve_settings(given)
    terms, days = settings.calibrate, _checked_days(given, settings)
    trial, maes = Trial(given, fitted_stretches(days, terms.days)), []
    assert settings.input
    inputs = provenance(settings.input, kept.parent, downloads_of(settings.input, settings.reading))
    harmless: dict[str, Any] = {"out": True, "overwrite": True, "calibrate": {"trials", "workers"}}
    identity = inputs, settings.model_dump(mode="json", exclude=harmless)
    kept.mkdir(parents=True, exist_ok=True)
    with runner(trial, terms.workers or min(_cores(), len(terms.fit) + 1)) as run:
        store = Store(kept, identity, run)

        def errors(places: Sequence[Floats]) -> Iterator[Floats]:
            for found in store.errors([_values(terms.fit, place) for place in places]):
                if not len(found):
                    raise InputError("observed.csv: it has no price on the days that are fitted.")
                maes.append(float(np.abs(found).mean()))
                on_progress(len(maes), most_trials(settings), min(maes))
                yield found

        found = Search(errors, most_trials(settings)).run(len(terms.fit), settings.seed)
    keys = np.array([each.key for each in terms.fit])
    return {
        "values": _values(terms.fit, found.place),
        "hardly_determined": keys[found.undetermined].tolist(),
        "at_a_limit": keys[np.abs(found.place - 0.5) > 0.49].tolist(),
        "trials": found.trials,
    }


def scores_by_weeks(results: StoredRun) -> dict[str, Any]:
    """Of the behaviour that was fitted, in the final run."""
    rows = results.backtest
    rows = rows[rows["behaviour"] == next(iter(results.summary["behaviours"]))]
    clock = pd.DatetimeIndex(rows["time"]).tz_localize(None)
    held = is_held_out((clock - pd.Timestamp(results.config["start"])).days.to_numpy())
    return {
        name: scores(sums_of(*rows.loc[chosen, ["simulated", "observed"]].to_numpy(float).T))
        for name, chosen in (("fitted", ~held), ("held_out", held))
    }


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _values(fit: Sequence[Fit], place: Floats) -> dict[str, float]:
    values, fields = {}, all_settings()
    for each, share in zip(fit, place.tolist(), strict=True):
        value = each.low + share * (each.high - each.low)
        kind = fields[each.key].annotation if each.key in fields else float
        whole = int in (kind, *get_args(kind))
        values[each.key] = (
            round(value) if whole else min(max(float(f"{value:.6g}"), each.low), each.high)
        )
    return values


def _checked_days(given: Mapping[str, Any], settings: Settings) -> list[Any]:
    """The run's days, once it is plain that the keys and the input will do."""
    fit = settings.calibrate.fit
    keys = [each.key for each in fit]
    if not keys:
        raise InputError(
            "setting calibrate.fit: it is empty. Give, for example, "
            '"calibrate.fit=[{key: units.coal.cost, low: 10, high: 60}]".'
        )
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"setting calibrate.fit: {twice[0]} is there twice. Keep one.")
    if fixed := [key for key in keys if key in ("days", "seed") or key.startswith("calibrate.")]:
        raise InputError(f"setting calibrate.fit: {fixed[0]} shapes the search. Remove it.")
    for end in (0.0, 1.0):
        at_end = resolve_settings(
            {**given, **_values(fit, np.full(len(fit), end))}, "calibrate.fit"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the final run gives them
        system = run_window(load_system(at_end), at_end)
    if system.observed is None:
        raise InputError("task=calibrate: the input has no observed.csv. Add the prices to fit.")
    return list(dict.fromkeys(pd.DatetimeIndex(system.forecast.index).date))
