# @package _global_
# Compressed air in Alberta's merit order, with 16 wind scenarios (Nasrolahpour et al., 2018).
scenario: alberta
input: ${builtin:alberta}
days: 1
strategic: [acme]
markets:
  price_cap: 1000
  price_floor: 0
  reserve: {renewable_share: 0.2, backing_hours: 0}
  balancing: {activation: reserve}
strategy:
  scenarios: 16
  scenario_reduction: backward
  charge_limits: expected
weather:
  extend: true
  variation: {load: 0.02, wind: 0.3}
  error: {wind: 0.1}
