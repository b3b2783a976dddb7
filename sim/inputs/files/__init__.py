"""From bytes to cells: file formats, and the ways in which numbers and dates are written."""

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
YAML_OPENERS = ("[", "{", '"', "'")
"""A cell of a workbook's settings that starts with one of these is read as YAML."""
