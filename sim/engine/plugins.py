"""Users' own policies and markets, named in the settings as `package.module:Class`."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterable
from typing import Any, Protocol

from agents.assets.base import Outlook
from market_clearing.offers import Offer
from sim.errors import InputError


class Market(Protocol):
    """A further product that clears with day-ahead energy. Strategic owners see it unaided."""

    name: str

    def extend(self, offers: tuple[Offer, ...], outlook: Outlook) -> Iterable[Offer]:
        """All the true offers, with this market's sales added to them, and its demand."""


def plug_in(setting: str, name: str, *needs: str) -> Any:
    try:
        kind = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"setting {setting}: {name} cannot be imported ({error}). Write package.module:Class, "
            "and install the package or put it on PYTHONPATH."
        ) from None
    if not isinstance(kind, type) or not all(hasattr(kind, each) for each in needs):
        raise InputError(f"setting {setting}: {name} must be a class with {' and '.join(needs)}.")
    return kind()
