"""Fits settings to observed prices, on every other week of a run."""
