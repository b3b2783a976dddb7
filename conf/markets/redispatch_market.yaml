# A day-ahead price in each zone, and then a market for redispatch at nodal prices.
day_ahead:
  network: zonal
redispatch:
  pay: market
  anticipated: false
