"""Beliefs about other owners, and equilibria among them."""
