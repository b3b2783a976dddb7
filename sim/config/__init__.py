"""From what the user asked for to checked `Settings`."""

from sim.config.resolve import resolve_settings

__all__ = ["resolve_settings"]
