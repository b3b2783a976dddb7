"""Runs a sweep's jobs, and gathers their outcomes in one table."""

from __future__ import annotations

import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sim.command.jobs import Job, Sweep
from sim.command.terminal import complain, day_progress, say
from sim.errors import InputError
from sim.out_folder import FAILURES, SWEEP, remove_results, replacing
from sim.runner import prepare, simulate
from sim.summary import FIGURES


@dataclass(frozen=True)
class Outcome:
    """A job that fails its audit has both a summary and a failure."""

    job: Job
    summary: dict[str, Any] | None = None
    failure: str = ""
    details: str = ""


def run_sweep(sweep: Sweep) -> int:
    """Returns the exit status."""
    _check_one_can_start(sweep.jobs)
    if sweep.overwrite:
        remove_results(sweep.folder)
    outcomes = []
    for job in sweep.jobs:
        outcomes.append(run_job(job))
        _store(sweep, outcomes)

    failed = [outcome for outcome in outcomes if outcome.failure]
    for outcome in failed:
        complain(f"Failed: {outcome.job.label}", outcome.failure)
    say(f"{len(outcomes) - len(failed)} of {len(outcomes)} jobs succeeded.")
    for label, name in (("Table", SWEEP), ("Failures", FAILURES)):
        if (sweep.folder / name).exists():
            say(f"{label}: {sweep.folder / name}")
    return 1 if failed else 0


def _check_one_can_start(jobs: Iterable[Job]) -> None:
    """Input that no job can use stops the sweep before anything is written or removed."""
    problems: list[str] = []
    for job in jobs:
        try:
            prepare(job.settings)
        except InputError as error:
            problems += error.problems
        else:
            return
    raise InputError(*dict.fromkeys(problems))


def run_job(job: Job) -> Outcome:
    """Never raises for the job's own failure, which must not stop or hide the other jobs."""
    try:
        with day_progress(job.label) as on_progress:
            summary = simulate(job.settings, on_progress).summary
    except InputError as error:
        return Outcome(job, failure=str(error))
    except Exception as error:
        failure = f"{type(error).__name__}: {error}"
        return Outcome(job, failure=failure, details=traceback.format_exc())
    if violations := summary["audit"]["violations"]:
        failure = f"the audit found {len(violations)} violation(s). The first: {violations[0]}"
        return Outcome(job, summary, failure)
    return Outcome(job, summary)


def _store(sweep: Sweep, outcomes: list[Outcome]) -> None:
    sweep.folder.mkdir(parents=True, exist_ok=True)
    with replacing(sweep.folder / SWEEP) as file:
        _table(sweep, outcomes).to_parquet(file, index=False)
    failures = [
        f"{outcome.job.label}: {outcome.failure}\n{outcome.details}"
        for outcome in outcomes
        if outcome.failure
    ]
    if failures:
        with replacing(sweep.folder / FAILURES) as file:
            file.write_text("\n".join(failures), encoding="utf-8")


def _table(sweep: Sweep, outcomes: list[Outcome]) -> pd.DataFrame:
    named = {
        owner: f"profit.{owner}"
        for job in sweep.jobs
        for owner in (*job.settings.strategic, *job.settings.self_schedule)
    }
    rows = [
        {
            "job": outcome.job.number,
            **outcome.job.swept,
            "behaviour": behaviour,
            **{figure: figures[figure] for figure in FIGURES},
            **{
                column: figures["owners"][owner]["profit"]
                for owner, column in named.items()
                if owner in figures["owners"]
            },
            "audit_violations": len(outcome.summary["audit"]["violations"]),
        }
        for outcome in outcomes
        if outcome.summary
        for behaviour, figures in outcome.summary["behaviours"].items()
    ]
    swept = list(sweep.jobs[0].swept)
    columns = ["job", *swept, "behaviour", *FIGURES, *named.values(), "audit_violations"]
    table = pd.DataFrame(rows, columns=columns)
    # A Parquet column has one type, and a bus may be `313` in one job and `north` in the next.
    text = [key for key in swept if any(isinstance(job.swept[key], str) for job in sweep.jobs)]
    for key in text:
        table[key] = table[key].map(str, na_action="ignore")
    return table
