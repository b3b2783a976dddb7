# A day-ahead price at each bus, and no redispatch.
day_ahead:
  network: nodal
