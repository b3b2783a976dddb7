"""The report's table of local market power, built from `local_power` and `mitigation`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sim.report.tables import Row, Table
from sim.report.view import RunView

MOST_ROWS = 60
TESTS = {"residual_supply_index": "Pivotal", "three_pivotal_index": "Fails three-pivotal test"}
NO_LINE = "none"
GLOSSARY = (
    "An owner is pivotal if the others cannot keep a full line within its limit. It fails the "
    "three-pivotal-supplier test if they cannot without the two largest of them too. Tested are "
    "the three owners that can relieve the line most, any that is pivotal, and the price-makers."
)


def by_line_and_owner(run: RunView) -> Iterator[Table]:
    """On the strategic run, if there was one."""
    behaviour = run.behaviours[-1]
    failed = {test: Counter[tuple[str, str]]() for test in TESTS}
    for part in run.results.batches("local_power", ["behaviour", "line", "owner", *TESTS]):
        for test, counts in failed.items():
            rows = part[(part["behaviour"] == behaviour) & (part[test] < 1)]
            counts.update(zip(rows["owner"], rows["line"], strict=True))
    held = Counter[str]()
    for part in run.results.batches("mitigation", ["behaviour", "owner"]):
        held.update(part.loc[part["behaviour"] == behaviour, "owner"])
    pairs = {pair for counts in failed.values() for pair in counts}
    # Once an owner is held to cost, the line that it failed on may no longer be full.
    pairs |= {(owner, NO_LINE) for owner in set(held) - {owner for owner, _ in pairs}}
    if not pairs:
        return
    remedy = bool(held) or run.setting("markets.remedies.three_pivotal", False)
    ranked = sorted(
        pairs, key=lambda x: (x[0] not in run.tags, [-n[x] for n in failed.values()], x)
    )
    table = []
    for owner, line in ranked[:MOST_ROWS]:
        periods = [counts[owner, line] for counts in failed.values()] + [held[owner]] * remedy
        shares = [f"{count / len(run.periods):.1%}" for count in periods]
        table.append(Row(owner, [line, *shares], run.tags.get(owner, "")))
    stage = "after redispatch" if run.zonal else "a day ahead"
    caption = f"Shares of all periods of the {run.labels[-1].lower()} run, {stage}. {GLOSSARY}"
    if remedy:
        caption += (
            " The remedy holds an owner to cost whichever line it failed on, and the tests shown "
            "are of the schedule that results."
        )
    if len(ranked) > MOST_ROWS:
        caption += f" Showing {MOST_ROWS} of {len(ranked)} rows."
    headings = ["Owner", "Line", *TESTS.values(), *["Held to cost"] * remedy]
    yield Table("Local market power", caption, headings, table)
