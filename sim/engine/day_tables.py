"""One day's accounts as the rows of the result tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim.engine.accounts import NOISE, Accounts, Block
from sim.stored.columns import DayTables, instants
from sim.stored.summary import FIGURES
from sim.stored.table_types import table
from sim.stored.tables import COLUMNS


def day_tables(behaviour: str, index: pd.DatetimeIndex, accounts: Accounts) -> DayTables:
    times, day = instants(index), np.datetime64(index[0].date(), "us")
    totals = Block({}, {name: accounts.totals[name][:, None] for name in FIGURES})
    blocks = accounts.blocks | {"ledger": accounts.ledger(), "totals": [totals]}
    return {
        name: table(
            behaviour,
            name,
            _joined(times, blocks[name])
            if blocks.get(name)
            else [{**row, "day": day} for row in accounts.records[name]],
        )
        for name in COLUMNS
    }


def _joined(times: NDArray[np.datetime64], blocks: list[Block]) -> dict[str, Any]:
    parts = []
    for labels, values, keep in blocks:
        shape = next(iter(values.values())).shape
        period, column = np.broadcast_to(keep, shape).nonzero()
        part: dict[str, Any] = {"time": times[period]}
        for name, label in labels.items():
            part[name] = np.broadcast_to(np.array(label, dtype=object), shape[1])[column]
        for name, array in values.items():
            part[name] = np.where(np.abs(array) > NOISE, array, 0.0)[period, column]
        parts.append(part)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
