import re
import shlex
from pathlib import Path

import pytest

from sim.command.jobs import plan_sweep
from sim.command.overrides import parse_overrides
from sim.stored.tables import COLUMNS

DOCS = Path(__file__).parents[2] / "docs"
RUNNING = (DOCS / "running.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("line", re.findall(r"^pricemaker (?!resume).*", RUNNING, re.MULTILINE))
def test_commands_have_valid_settings(line):
    words = shlex.split(line, comments=True)
    overrides = parse_overrides([word for word in words if "=" in word], sweep="-m" in words)
    assert (len(plan_sweep(overrides).jobs) > 1) == ("-m" in words)


def test_python_example_runs(capsys):
    [example] = re.findall(r"```python\n(.*?)```", RUNNING, re.DOTALL)
    exec(example, {})
    assert "acme" in capsys.readouterr().out


@pytest.mark.parametrize("table", COLUMNS)
def test_every_table_is_documented(table):
    row = f"| `{table}` | `{', '.join(COLUMNS[table][1:])}` |"
    assert row in (DOCS / "outputs.md").read_text(encoding="utf-8")
