"""Random days with forced outages."""

from dataclasses import replace

import numpy as np
import pandas as pd
from whole_run import random_days, with_real_features

from agents.assets import CommittedGenerator
from sim.system import Outage

START = pd.Timestamp("2030-01-01")


def out(unit, start_h, end_h, share=0.0):
    return Outage(unit, *(START + pd.Timedelta(hours=h) for h in (start_h, end_h)), share)


def troubled(seed, *, commitment=False):
    """Three days with everything, forced outages and forecast errors included."""
    random = np.random.default_rng(seed)
    grid = with_real_features(random_days(seed, days=3, hours=3.0), seed)
    plants = [replace(x, reserve_mw=20, down_cost=1) for x in grid.generators]
    plants[0] = replace(plants[0], must_run_mw=15)
    for place in (1, 2, 3, -1) if commitment else ():
        plants[place] = CommittedGenerator(
            **vars(plants[place]),
            min_mw=random.uniform(10, 35) * (place > 0),
            start_cost=200,
            min_up_h=random.choice([0, 9]),
            min_down_h=random.choice([0, 9]),
            stop_mw=random.choice([None, 36]),
            must_run=place == 3,
        )
    names = [x.name for x in (*plants[:4], plants[-1], *grid.stores, *grid.network.lines)]
    outages = [
        out(name, start, start + 3 * random.integers(1, 12), random.choice([0, 0.6]))
        for name, start in zip(random.choice(names, 6), 3 * random.integers(0, 24, 6), strict=True)
    ]
    actual = grid.forecast * random.uniform(0.9, 1, grid.forecast.shape)
    stores = tuple(replace(x, reserve_mw=10) for x in grid.stores)
    return replace(
        grid, generators=tuple(plants), stores=stores, outages=tuple(outages), actual=actual
    )
