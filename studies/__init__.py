"""Worked examples on real markets. Each holds its recipe, and none of its data."""
