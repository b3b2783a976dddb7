# Nodal prices. A strategic owner that fails the three-pivotal-supplier test is held to cost.
day_ahead:
  network: nodal
remedies:
  three_pivotal: true
