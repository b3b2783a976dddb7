# A day-ahead price in each zone, and then redispatch at cost.
day_ahead:
  network: zonal
redispatch:
  pay: cost
  anticipated: false
