"""Takes a folder for a sweep: a new one, or one that the same sweep has used."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.command.jobs import Sweep
from sim.command.sweep_job import OUTCOME
from sim.errors import InputError
from sim.inputs.downloads.sources import downloads_of
from sim.settings import Settings
from sim.stored.out_folder import PROVENANCE, FolderLock, check_usable, remove_results, replacing
from sim.stored.provenance import check_same_inputs, provenance

PLAN = "sweep.json"


def check_folder(sweep: Sweep) -> None:
    again = (sweep.folder / PLAN).is_file()
    check_usable(sweep.folder, sweep.overwrite or again)
    if sweep.overwrite or not again:
        return
    if _stored_plan(sweep.folder / PLAN) != _plan(job.settings for job in sweep.jobs):
        raise InputError(
            f"out: {sweep.folder} holds a different sweep, listed in its {PLAN}. Choose another "
            "out, or add overwrite=true to replace it."
        )
    for job in sweep.jobs:  # or the table would mix results from old and new inputs
        if source := job.settings.input:
            with suppress(FileNotFoundError, json.JSONDecodeError, KeyError):
                then = json.loads((job.folder / PROVENANCE).read_text(encoding="utf-8"))
                now = provenance(source, job.folder, downloads_of(source, job.settings.reading))
                check_same_inputs(source, then["inputs"], now["inputs"])


@contextmanager
def holding(sweep: Sweep) -> Iterator[None]:
    lock = FolderLock(sweep.folder)
    lock.take()
    try:
        if sweep.overwrite:
            _clear(sweep)
        with replacing(sweep.folder / PLAN) as file:
            file.write_text(_plan(job.settings for job in sweep.jobs), encoding="utf-8")
        yield
    finally:
        lock.release()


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


def _plan(jobs: Iterable[Settings]) -> str:
    """Leaves out the launcher, so that another can finish the sweep."""
    listed = [job.model_dump(mode="json", exclude={"out", "overwrite"}) for job in jobs]
    return json.dumps({"format": 1, "jobs": listed}, indent=1, sort_keys=True) + "\n"


def _stored_plan(file: Path) -> str | None:
    """With the defaults of any settings that are newer than it. None if it is unreadable."""
    try:
        return _plan(map(Settings.model_validate, json.loads(file.read_bytes())["jobs"]))
    except (ValueError, KeyError, TypeError):
        return None
