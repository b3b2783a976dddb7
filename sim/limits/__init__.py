"""Warnings, before a run, of settings that will do nothing and of shortcuts that may matter."""

from sim.limits.general import warn_of_limits

__all__ = ["warn_of_limits"]
