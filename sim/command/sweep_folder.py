"""Takes a folder for a sweep: a new one, or one that the same sweep has used."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from sim.command.jobs import Sweep
from sim.command.sweep_job import OUTCOME
from sim.errors import InputError
from sim.out_folder import LOCK, PROVENANCE, check_usable, remove_results, replacing
from sim.provenance import check_same_inputs, provenance

PLAN = "sweep.json"


def check_folder(sweep: Sweep) -> None:
    again = (sweep.folder / PLAN).is_file()
    check_usable(sweep.folder, sweep.overwrite or again)
    if sweep.overwrite or not again:
        return
    if (sweep.folder / PLAN).read_text(encoding="utf-8", errors="replace") != _plan(sweep):
        raise InputError(
            f"out: {sweep.folder} holds a different sweep, listed in its {PLAN}. Choose another "
            "out, or add overwrite=true to replace it."
        )
    for job in sweep.jobs:  # or the table would mix results from old and new inputs
        if source := job.settings.input:
            with suppress(FileNotFoundError, json.JSONDecodeError, KeyError):
                then = json.loads((job.folder / PROVENANCE).read_text(encoding="utf-8"))
                check_same_inputs(source, then["inputs"], provenance(source, job.folder)["inputs"])


@contextmanager
def holding(sweep: Sweep) -> Iterator[None]:
    sweep.folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(sweep.folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another process is writing to {sweep.folder}. Wait for it, or choose another out."
        ) from None
    try:
        if sweep.overwrite:
            _clear(sweep)
        with replacing(sweep.folder / PLAN) as file:
            file.write_text(_plan(sweep), encoding="utf-8")
        yield
    finally:
        lock.release()
        (sweep.folder / LOCK).unlink(missing_ok=True)


def _clear(sweep: Sweep) -> None:
    for file in list(sweep.folder.glob(f"*/{OUTCOME}")):
        if file.parent.name.isdigit() and not file.parent.is_symlink():
            file.unlink()
            remove_results(file.parent)
            with suppress(OSError):
                file.parent.rmdir()
    remove_results(sweep.folder)
    for job in sweep.jobs:  # a stranger's run there must not be resumed as this job
        if job.folder.is_dir():
            remove_results(job.folder)


def _plan(sweep: Sweep) -> str:
    """Leaves out the launcher, so that another can finish the sweep."""
    jobs = [
        job.settings.model_dump(mode="json", exclude={"out", "overwrite"}) for job in sweep.jobs
    ]
    return json.dumps({"format": 1, "jobs": jobs}, indent=1, sort_keys=True) + "\n"
