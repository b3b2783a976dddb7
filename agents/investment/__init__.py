"""Siting and sizing storage, by a merchant and by the system operator (Guo et al., 2023)."""
