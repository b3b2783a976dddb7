"""Reads a user's power system.

A reader (`files`, `importers`) turns a format into raw tables. Everything after that is shared
(`tables`): checks against the `schema`, edits from the settings, and assembly into a `System`.
`loading` holds the steps.
"""
