"""Runs one job of a sweep, and keeps its outcome in its own folder."""

from __future__ import annotations

import json
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sim.command.jobs import Job
from sim.command.terminal import day_progress, plain_warnings, say, stderr
from sim.errors import InputError
from sim.runner import simulate
from sim.stored.out_folder import CONFIG, SUMMARY, replacing

OUTCOME = "outcome.json"
STARTED, FINISHED, FAILED = "started", "finished", "failed"


@dataclass(frozen=True)
class Outcome:
    """A job that fails its audit has both a summary and a failure."""

    job: Job
    state: str = ""
    summary: dict[str, Any] | None = None
    failure: str = ""
    details: str = ""


def run_job(job: Job, *, show_progress: bool = True) -> None:
    """Never raises for the job's own failure, which must not stop or hide the other jobs."""
    begun = (job.folder / CONFIG).exists()
    # The folder is never empty, as it holds the outcome.
    update = {"resume": job.folder if begun else None, "overwrite": not begun}
    settings = job.settings.model_copy(update=update)
    try:
        record(job, STARTED)
        with day_progress(job.label) as on_progress:
            simulate(settings, on_progress if show_progress else lambda done, total: None)
    except InputError as error:
        record(job, FAILED, str(error))
    except Exception as error:
        record(job, FAILED, f"{type(error).__name__}: {error}", traceback.format_exc())
    else:
        record(job, FINISHED)


def run_in_worker(jobs: Sequence[Job], number: int) -> None:
    """Workers share a terminal, where their bars would overwrite each other."""
    with plain_warnings():
        run_job(jobs[number], show_progress=False)
    say(f"{jobs[number].label}: {read_outcome(jobs[number]).state}", stderr)


def record(job: Job, state: str, failure: str = "", details: str = "") -> None:
    job.folder.mkdir(parents=True, exist_ok=True)
    with replacing(job.folder / OUTCOME) as file:
        content = {"state": state, "failure": failure, "details": details}
        file.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def read_outcome(job: Job) -> Outcome:
    """Without a readable record, the job is still to do."""
    try:
        stored = json.loads((job.folder / OUTCOME).read_text(encoding="utf-8"))
        if stored["state"] != FINISHED:
            return Outcome(job, stored["state"], None, stored["failure"], stored["details"])
        summary = json.loads((job.folder / SUMMARY).read_text(encoding="utf-8"))
        violations = summary["audit"]["violations"]
    except (OSError, ValueError, KeyError, TypeError):
        return Outcome(job)
    if violations:
        failure = f"the audit found {len(violations)} violation(s). The first: {violations[0]}"
        return Outcome(job, FINISHED, summary, failure)
    return Outcome(job, FINISHED, summary)
