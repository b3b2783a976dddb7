"""Assets, the Mesa agents that own them, and their bidding policies."""
