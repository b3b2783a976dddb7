"""A market day: the clock, what is known when, bidding and the accounts. It names no market."""
