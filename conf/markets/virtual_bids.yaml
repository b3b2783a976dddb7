# Nodal prices, and virtual bidders with 200 MW.
day_ahead:
  network: nodal
virtual_mw: 200
