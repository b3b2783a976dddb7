"""Virtual bids. With their range in `units`, this leaves them nothing but to be undone."""

from __future__ import annotations

import numpy as np

from sim.audit.day import TOTAL, Day, names, summed


def positions_are_only_financial(day: Day) -> None:
    units, columns = day.system.virtuals, day.columns(day.system.virtuals)
    if not units:
        return
    volume = summed(np.abs(day.ahead.award[:, columns]))
    day.within("the volume of virtual bids", TOTAL, volume, 0, day.settings.markets.virtual_mw)
    for stage in day.stages[1:]:
        undone = -day.ahead.award[:, columns] * stage.real_time
        day.equal(f"{stage.market} award", names(units), stage.award[:, columns], undone)
    day.equal("virtual output", names(units), day.output[:, columns], 0)
