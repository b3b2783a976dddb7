"""Built-in scenarios and presets: Hydra's config groups under conf/."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

# Found by position, not by import: a user's own `conf` module would shadow ours.
CONF = Path(__file__).resolve().parents[2] / "conf"
GROUPS = ("scenario", "markets", "strategy", "solver")


def describe(group: str) -> dict[str, str]:
    """Each option of a group, with the first comment in its file."""
    return {path.stem: _first_comment(path) for path in sorted((CONF / group).glob("*.yaml"))}


def compose_presets(choices: Mapping[str, str | None]) -> dict[str, Any]:
    """The settings that the chosen options give. Choosing None drops a group's default."""
    return _compose(
        tuple(f"~{group}" if name is None else f"{group}={name}" for group, name in choices.items())
    )


@functools.cache
def _compose(overrides: tuple[str, ...]) -> dict[str, Any]:
    from hydra import compose, initialize_config_dir
    from omegaconf import OmegaConf

    OmegaConf.register_new_resolver(
        "builtin", lambda folder: str(CONF / "systems" / str(folder)), replace=True
    )
    with _callers_hydra_set_aside(), initialize_config_dir(str(CONF), version_base="1.3"):
        config = compose("config", list(overrides))
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))


@contextmanager
def _callers_hydra_set_aside() -> Iterator[None]:
    """Hydra is a singleton, and `sim.run` may be called from someone else's Hydra application."""
    from hydra.core.global_hydra import GlobalHydra

    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers


def _first_comment(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    comments = (line.lstrip("# ") for line in lines if line.startswith("#"))
    return next((comment for comment in comments if not comment.startswith("@package")), "")
