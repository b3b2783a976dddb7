"""The short table that ends a sweep."""

from __future__ import annotations

from rich import box
from rich.table import Table

from sim.command.terminal import printable, stdout
from sim.report.overview import Overview

MOST_ROWS = 24


def show_overview(overview: Overview) -> None:
    columns = overview.columns()
    # No padding but the box's own space, so that a design's name and six figures fit 80 columns.
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, int(len(columns) < 5)))
    table.pad_edge = False
    table.add_column(printable(overview.heading), overflow="fold")
    units = [printable(column.unit).split(" ", 1) if column.unit else [] for column in columns]
    headings = [[*column.name.split(), *unit] for column, unit in zip(columns, units, strict=True)]
    for words in headings:
        lines = words + [""] * (max(map(len, headings)) - len(words))
        table.add_column("\n".join(lines), justify="right", no_wrap=True)
    rows = list(zip(map(printable, overview.labels), *(x.cells for x in columns), strict=True))
    caption = overview.caption
    if len(rows) > MOST_ROWS:
        half = MOST_ROWS // 2
        caption += f" The report has all {len(rows)} rows."
        rows = [*rows[:half], (f"({len(rows) - MOST_ROWS} more)",), *rows[-half:]]
    for row in rows:
        table.add_row(*row)
    stdout.print("", table, "", printable(caption), sep="\n")
