"""The long-term plan, which values water, stored energy, allowances and certificates."""
