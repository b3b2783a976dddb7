"""What is made of the runs: the behaviours compared, and the market monitor."""
