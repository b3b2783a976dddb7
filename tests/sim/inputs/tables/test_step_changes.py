import pandas as pd
import pytest

import sim
from sim.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error")

HOURS = [f"{time},40" for time in pd.date_range("2025-09-25", periods=144, freq="h")]
QUARTERS = [
    f"{time},{10 + time.minute // 15 * 20}"
    for time in pd.date_range("2025-10-01", periods=96, freq="15min")
]


def forecast(*rows):
    return "\n".join(["time,city", *rows])


@pytest.mark.parametrize("minutes", [None, 60])
def test_hours_then_quarter_hours(folder, minutes):
    path = folder(
        generators="name,capacity_mw,cost\ng,500,10", forecast=forecast(*HOURS, *QUARTERS)
    )
    with pytest.warns(InputWarning, match="changes to 15 minutes at 2025-10-01 00:00"):
        totals = sim.run(input=path, period_minutes=minutes).totals
    assert totals["production_cost"].sum() == pytest.approx(7 * 24 * 40 * 10)
    assert len(totals) == 7 * 24 * (1 if minutes else 4)


def test_half_hours_then_hours(load):
    clock = ("00:00", "00:30", "01:00", "02:00", "03:00")
    with pytest.warns(InputWarning, match="changes to 60 minutes"):
        system = load(forecast=forecast(*(f"2024-01-01 {x},{n}" for n, x in enumerate(clock))))
    assert system.forecast["city"].tolist() == [0, 1, 2, 2, 3, 3, 4, 4]


def test_a_gap_before_the_change_is_still_a_gap(refusal):
    with pytest.warns(InputWarning, match="step changes"):
        (problem,) = refusal(forecast=forecast(*HOURS[:5], *HOURS[6:], *QUARTERS))
    assert "row 7, column time: there is a gap before this row: 2025-09-25 05:00 to" in problem


def test_a_few_hourly_rows_among_quarter_hours_are_gaps(refusal):
    problems = refusal(forecast=forecast(*QUARTERS[:8], *QUARTERS[8:20:4], *QUARTERS[20:]))
    assert ["there is a gap" in problem for problem in problems] == [True] * 3
