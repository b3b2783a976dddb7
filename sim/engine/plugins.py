"""Users' own policies and markets, named in the settings as `package.module:Class`."""

from __future__ import annotations

import pkgutil
from typing import Any

from sim.errors import InputError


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
