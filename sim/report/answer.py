"""What the report says first: who gained, who paid, and how much."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sim.analysis.behaviours import PLUGGED_IN, SELF_SCHEDULING, doubts
from sim.report.tables import amount
from sim.report.view import RunView
from sim.settings import Remedies
from sim.stored.tables import STRATEGIC

WAYS = {
    STRATEGIC: "bidding strategically",
    SELF_SCHEDULING: "self-scheduling",
    PLUGGED_IN: "following a plugged-in policy",
}
MOST_NAMES = 3


def headline(run: RunView) -> str:
    if not len(run.periods):
        return "No day was finished."
    leaders, unit = run.leaders, _currency(run)
    if not run.compared:
        (behaviour,) = run.behaviours
        paid = f"paid {amount(run.summaries[behaviour]['consumer_payments'])}{unit}"
        if behaviour != STRATEGIC or not leaders:
            return f"With every owner a price-taker, consumers {paid}."
        profit = run.profits[STRATEGIC].reindex(leaders).sum()
        return f"{listed(leaders)} earned {amount(profit)}{unit}, and consumers {paid}."

    how = next(words for kind, words in WAYS.items() if kind in run.tags.values())
    capital = run.extra_capital.reindex(leaders).dropna()
    gain = _more_or_less(run.gains.reindex(leaders).sum() - capital.sum(), unit)
    gain += ", net of capital costs" if len(capital) else ""
    paid = _more_or_less(run.change("consumer_payments"), unit)
    return f"By {how}, {listed(leaders)} earned {gain}. Consumers paid {paid}."


def details(run: RunView) -> list[str]:
    if not run.compared:
        return ["There is no comparison: that needs a strategic owner and compare=true."]
    capital = run.extra_capital
    gains = run.gains.sub(capital, fill_value=0.0).round()
    sentences = [
        f"{title}: {_ranked(owners, _currency(run))}."
        for title, owners in (("Gained most", gains[gains > 0]), ("Lost most", gains[gains < 0]))
        if len(owners)
    ]
    welfare, emissions = (
        _moved(run.change("welfare") - capital.sum(), _currency(run)),
        _moved(run.change("emissions_t"), " t"),
    )
    sentences.append(f"Welfare {welfare}, and emissions {emissions}.")
    if len(capital):
        sentences.append("These figures count the new stores' capital costs. Those below do not.")
    return sentences


def notes(run: RunView) -> list[str]:
    summary, weather = run.results.summary, run.results.config.get("weather", {})
    found = []
    if summary.get("days_completed", 0) < summary.get("days_planned", 0):
        found.append(f"Only {summary['days_completed']} of {summary['days_planned']} days ran.")
    if days := summary.get("days_without_equilibrium"):
        found.append(
            f"No equilibrium was found on {len(days)} day{'s' * (len(days) > 1)}, first on "
            f"{days[0]}. An owner might still gain by changing its offers on such a day."
        )
    if run.zonal:
        found.append(f"The day-ahead market is zonal, with {_redispatch(run)}.")
    remedies = run.results.config.get("markets", {}).get("remedies", {})
    if imposed := [f"{key}={x}" for key, x in remedies.items() if x != getattr(Remedies(), key)]:
        found.append(f"Remedies in force: {', '.join(imposed)}.")
    if weather.get("extend"):
        found.append("Synthetic weather: any day outside the input's data is modelled on it.")
    if any(weather.get("error", {}).values()):
        found.append("Unless the input gives actuals, they are synthetic: seeded forecast errors.")
    return found + doubts(run.results.decisions)


def _redispatch(run: RunView) -> str:
    if not run.redispatch_is_a_market:
        return "redispatch at cost"
    gamed = run.setting("markets.redispatch.anticipated", False)
    return "a market for redispatch" + (" that every owner anticipates" if gamed else "")


def _currency(run: RunView) -> str:
    """What follows an amount of money."""
    return f" {run.currency}".rstrip()


def _more_or_less(change: float, unit: str) -> str:
    if not round(change):
        return "the same"
    return f"{amount(abs(change))}{unit} {'more' if change > 0 else 'less'}"


def _moved(change: float, unit: str) -> str:
    if not round(change):
        return "did not change"
    return f"{'rose' if change > 0 else 'fell'} by {amount(abs(change))}{unit}"


def _ranked(gains: pd.Series[float], unit: str) -> str:
    largest = gains.abs().nlargest(MOST_NAMES).index
    return ", ".join(f"{owner} ({gains[owner]:+,.0f}{unit})" for owner in largest)


def listed(owners: Sequence[str]) -> str:
    if len(owners) > MOST_NAMES:
        return f"{len(owners)} owners together"
    if len(owners) > 1:
        return f"{', '.join(owners[:-1])} and {owners[-1]} together"
    return "".join(owners)
