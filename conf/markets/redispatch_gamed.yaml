# A market for redispatch, which every owner anticipates in its day-ahead offers.
day_ahead:
  network: zonal
redispatch:
  pay: market
  anticipated: true
