"""Pricemaker from Python."""
