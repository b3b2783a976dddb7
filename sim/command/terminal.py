"""Messages and the progress bar. Results go to standard output, and the rest to standard error."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from sim.errors import InputWarning

# Without markup or emoji codes, so that a name such as `[red]` or `:sun:` is shown as written.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def say(text: str, console: Console = stdout) -> None:
    """One line, left unbroken so that a path in it can be copied."""
    console.print(printable(text), soft_wrap=True)


def complain(label: str, text: str) -> None:
    for line in f"{label}: {text}".splitlines():
        say(line, stderr)


@contextmanager
def day_progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar that appears with its first update, so not when the input is refused."""
    progress = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("days"),
        TimeElapsedColumn(),
        console=stderr,
        redirect_stdout=False,
    )
    task = progress.add_task(printable(title))

    def update(done: int, total: int) -> None:
        progress.update(task, completed=done, total=total)
        progress.start()

    try:
        yield update
    finally:
        if progress.live.is_started:
            progress.stop()


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each `InputWarning` once, without the source line that Python would add."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            complain("Warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
