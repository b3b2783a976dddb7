"""Reads and checks the columns of `offers.csv` that make blocks of its rows."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from sim.inputs.files.numbers import read_numbers
from sim.inputs.files.raw import RawTable
from sim.inputs.problems import Problems
from sim.inputs.tables.moments import text_of
from sim.inputs.tables.rows import LARGEST

_NUMBERS = ["min_ratio", "min_mw", "min_income"]
_OF_THE_BLOCK = {"exclusive_group": "", "min_ratio": 1.0, "min_income": 0.0}


def read_blocks(named: RawTable, steps: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """For each row: its `block`, that block's terms, and the `firm_share` of its MW."""

    def refuse(column: str, faulty: pd.Series[bool], fault: Callable[[int], str] | str) -> None:
        rows, say = faulty.index[faulty.to_numpy(bool)], fault if callable(fault) else None
        problems.add_each(
            named.source, rows, lambda x: (named.place(x, column), say(x) if say else str(fault))
        )

    given, _ = read_numbers(named, [name for name in _NUMBERS if name in named.cells], problems)
    given = given.reindex(index=steps.index, columns=_NUMBERS).astype(float)
    block, group = text_of(named, "block"), text_of(named, "exclusive_group")
    given["exclusive_group"] = group.where(group != "").astype(object)
    for column, cells in given.items():
        lone = cells.notna() & (block == "")
        refuse(str(column), lone, "this counts only in a block. Name one in the column block.")
    ratio, least, income = (given[name] for name in _NUMBERS)
    size = steps["mw"].abs()
    refuse("min_ratio", (ratio < 0) | (ratio > 1), "give a share from 0 to 1.")
    refuse("min_mw", (least < 0) | (least > size), lambda x: f"give from 0 to {size[x]:g} MW.")
    refuse("min_income", (income < 0) | (income > LARGEST), f"give from 0 to {LARGEST:g}.")

    found = pd.DataFrame({"block": block, "firm_share": (least / size).fillna(1.0)})
    for column, default in _OF_THE_BLOCK.items():
        first = given[column].groupby(block).transform("first")
        refuse(
            column,
            given[column].notna() & (given[column] != first) & (block != ""),
            lambda x: f"the rows of block {block[x]!r} differ here. Give them one value.",
        )
        found[column] = first.where(first.notna(), default)
    starts = (block != "") & ~block.duplicated()
    has_income = found["min_income"] > 0
    is_partial = (found["firm_share"] < 1).groupby(block).transform("any")
    refuse(
        "min_ratio",
        starts & (found["min_ratio"] < 1) & (has_income | is_partial),
        lambda x: f"block {block[x]!r} also has a min_mw or min_income. Use those or a ratio.",
    )
    refuse(
        "min_income",
        starts & has_income & (steps["unit"].groupby(block).transform("nunique") > 1),
        lambda x: f"block {block[x]!r} has several units, so it is unclear whose cost this is.",
    )
    return found
