"""Networks, offers, the auction and its prices. Markets know offers, never agents."""
