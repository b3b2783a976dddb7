"""The limits and costs of turning RTS-GMLC's thermal units on and off."""

import pandas as pd

from sim.inputs.importers.rts_gmlc.files import DataFiles

_KINDS = ("Hot", "Warm", "Cold")
_COLUMNS = {
    "PMin MW": "min_mw",
    "Min Up Time Hr": "min_up_h",
    "Min Down Time Hr": "min_down_h",
    "Non Fuel Shutdown Cost $": "stop_cost",
}
_FUEL_PRICE, _OTHER_START_COST = "Fuel Price $/MMBTU", "Non Fuel Start Cost $"


def with_commitment(
    generators: pd.DataFrame, files: DataFiles
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The generators (by row of gen.csv) with more columns, and their start costs."""
    times = [f"Start Time {kind} Hr" for kind in _KINDS]
    heats = [f"Start Heat {kind} MBTU" for kind in _KINDS]
    numbers = [*_COLUMNS, _FUEL_PRICE, _OTHER_START_COST, *times, *heats]
    units = files.read(files.source / "gen.csv", ["GEN UID"], numbers).loc[generators.index]
    starts = pd.concat(
        pd.DataFrame(
            {
                "generator": units["GEN UID"],
                "hours_off": units[time].clip(lower=units["Min Down Time Hr"]),
                "cost": units[heat] * units[_FUEL_PRICE] + units[_OTHER_START_COST],
            }
        )
        for time, heat in zip(times, heats, strict=True)
    )
    # A kind of start that is over before the unit may start again never applies.
    starts = starts.drop_duplicates(["generator", "hours_off"], keep="last")
    limits = units[list(_COLUMNS)].rename(columns=_COLUMNS)
    return generators.join(limits), starts.reset_index(drop=True)
