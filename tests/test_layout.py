"""The package as a guest in someone else's process, and the shape of its imports."""

import gc
import os
import subprocess
import sys
import weakref
from pathlib import Path

import grimp
import networkx as nx
import pytest

import sim
from sim.model import MarketModel

ROOT = Path(__file__).parents[1]


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph("sim", "agents", "market_clearing", cache_dir=None)
    imports = nx.DiGraph(
        (module, other)
        for module in graph.modules
        for other in graph.find_modules_directly_imported_by(module)
    )
    assert list(nx.simple_cycles(imports)) == []


def test_a_run_leaves_no_model_alive():
    def alive():
        gc.collect()
        return sum(isinstance(each, MarketModel) for each in gc.get_objects())

    before = alive()
    sim.run(scenario="nasrolahpour_1")
    assert alive() <= before


def test_agents_are_numbered_within_their_own_model():
    models = [sim.build_model(scenario="nasrolahpour_1") for _ in range(2)]
    for model in models:
        assert [agent.unique_id for agent in model.agents] == list(range(1, len(model.agents) + 1))
    gone = weakref.ref(models.pop(0))
    gc.collect()
    assert gone() is None


@pytest.mark.parametrize("own", ["agents.py", "agents/__init__.py"])
def test_a_users_own_agents_module_is_named_as_the_cause(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("")
    (tmp_path / "study.py").write_text("import sim\nsim.run()")
    ran = subprocess.run(
        [sys.executable, tmp_path / "study.py"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert f"{tmp_path / own} hides Pricemaker's own package 'agents'" in ran.stderr
