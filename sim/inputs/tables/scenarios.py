"""Builds the scenarios that agents expect in real time."""

import pandas as pd

from sim.inputs import limits
from sim.inputs.problems import Problems, warn
from sim.inputs.tables.local_time import LocalTime
from sim.inputs.tables.periods import Periods, to_steps
from sim.inputs.tables.series_cells import SeriesCells
from sim.system import Scenario

_ROUNDING = 1.001e-3  # three times 0.333 makes 1


def build_scenarios(
    cells: SeriesCells,
    forecast: pd.DataFrame,
    periods: Periods,
    local_time: LocalTime,
    problems: Problems,
) -> tuple[Scenario, ...]:
    raw, already = cells.raw, len(problems)
    names = raw.cells["scenario"].astype(str)
    count, fewer = names.nunique(), "Use fewer scenarios."
    limits.refuse_above(limits.SCENARIOS, count, raw.source, "scenarios", fewer)
    limits.refuse_above(limits.SERIES_VALUES, count * forecast.size, raw.source, "values", fewer)
    problems.add_each(
        raw.source,
        names.index[names == ""],
        lambda row: (raw.place(row, "scenario"), "the cell is empty. Name the scenario."),
    )
    days = periods.starts.tz_localize(None).normalize()
    fitted: dict[str, pd.DataFrame] = {}
    first_rows: dict[pd.Timestamp, object] = {}
    for name in sorted(set(names) - {""}):
        values = cells.values[names == name]
        times = local_time.convert(cells.stamps[names == name], raw, problems)
        if times is None:
            continue
        row_days = times.tz_localize(None).normalize()
        for row, day in pd.Series(row_days, values.index).drop_duplicates().items():
            first_rows.setdefault(day, row)
        probability = values["probability"]
        changes = probability != probability.groupby(row_days).transform("first")
        changes &= probability.notna()  # an empty cell is a gap to fill
        if changes.any():
            problems.add(
                raw.place(changes.idxmax(), "probability"),
                f"the probability of {name!r} changes within a day. Give it one value per day.",
            )
        steps = to_steps(
            values, times, raw, problems, lone_minutes=periods.minutes, may_skip_days=True
        )
        if steps is None:
            continue
        fitted[name] = periods.fit(steps)
        lacking = fitted[name]["probability"].isna() & days.isin(row_days)
        if lacking.any():
            problems.add(
                f"{raw.source}, column time",
                f"scenario {name!r} lacks {periods.spans(lacking)}. Cover the whole of each day.",
            )
    if len(problems) > already:
        return ()

    chances = pd.DataFrame({name: frame["probability"] for name, frame in fitted.items()})
    covered, total = chances.notna().any(axis="columns"), chances.sum(axis="columns")
    daily = total[covered].groupby(days[covered]).first()
    problems.add_each(
        raw.source,
        daily.index[(daily - 1).abs() > _ROUNDING],
        lambda day: (
            raw.place(first_rows[day], "probability"),
            f"the probabilities on {day:%Y-%m-%d} sum to {daily[day]:g}. Make them sum to 1.",
        ),
    )
    if not covered.any():
        problems.add(
            f"{raw.source}, column time",
            f"no scenario falls within the forecast, {periods.spans(~covered)}. Correct the times.",
        )
    elif not covered.all():
        warn(raw.source, f"there are no scenarios for {periods.spans(~covered)}.")
    return tuple(
        Scenario(
            name,
            (chances[name] / total).fillna(0.0),
            frame.reindex(columns=forecast.columns).fillna(forecast),
        )
        for name, frame in fitted.items()
    )
