"""The text of `pricemaker --help`."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from sim.command.tasks import TASKS
from sim.config.keys import all_settings
from sim.config.presets import GROUPS, describe
from sim.config.reference import meaning

INTRODUCTION = """\
usage: pricemaker [-m] [key=value ...]

Pricemaker simulates energy markets day after day. It shows what happens to prices, profits,
welfare and emissions when some owners bid as price-makers instead of price-takers. A run writes
report.html, summary.json and Parquet tables to one folder.

Examples:
  pricemaker
  pricemaker scenario=pjm5 days=30 seed=1 strategy=economic
  pricemaker input=my_system "strategic=[Big Co]" start=2020-07-06 days=14 out=outputs/big
  pricemaker input=my_system "units.Big Store.energy_mwh=600" "owners.Big Co=[313_*,101_CT_1]"
  pricemaker task=starter out=my_system.xlsx
  pricemaker task=check input=my_system.xlsx
  pricemaker -m markets.reserve.load_share=0,0.05 seed=1,2,3 out=outputs/sweep
"""
OPTIONS = {
    "-m, --multirun": "Sweep: run every combination of the comma-separated values. Add "
    "hydra/launcher=joblib, ray or submitit_slurm to run jobs in parallel.",
    "--cfg job": "Print every setting with the value in force, and stop.",
    "--version": "Print the version.",
    "-h, --help": "Print this help.",
}
MAIN_SETTINGS = (
    "scenario",
    "input",
    "strategic",
    "self_schedule",
    "compare",
    "days",
    "start",
    "seed",
    "out",
    "overwrite",
    "resume",
    "owners",
    "units",
    "markets.price_cap",
    "markets.reserve.load_share",
    "strategy.method",
    "strategy.withholding",
    "solver.time_limit_s",
)
STATUSES = "Exit status: 0 on success, 1 if the audit, a job or the run fails, 2 for bad input.\n"


def help_text() -> str:
    settings = all_settings()
    presets = {
        f"{group}={name}": text
        for group in GROUPS
        if group != "scenario"
        for name, text in describe(group).items()
    }
    main = {key: meaning(settings[key]).replace("`", "") for key in MAIN_SETTINGS}
    sections = [
        INTRODUCTION,
        _section("Scenarios (scenario=NAME)", describe("scenario")),
        _section("Tasks (task=NAME)", TASKS),
        _section("Main settings", main),
        _section("Presets", presets),
        _section("Options", OPTIONS),
        STATUSES,
    ]
    return "\n".join(sections)


def _section(title: str, entries: Mapping[str, str]) -> str:
    indent = max(map(len, entries), default=0) + 4
    lines = [
        textwrap.fill(f"  {name}".ljust(indent) + text, 100, subsequent_indent=" " * indent)
        for name, text in entries.items()
    ]
    return "\n".join([f"{title}:", *lines, ""])
