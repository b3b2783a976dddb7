"""Reads a user's power system.

A reader (`folder`, `workbook`, `rts_gmlc`, `importers`) turns a format into raw tables.
Everything after that is shared: checks against the `schema`, edits from the settings, and
assembly into a `System`.
"""

from sim.inputs.loading import load_system

__all__ = ["load_system"]
