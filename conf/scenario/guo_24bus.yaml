# @package _global_
# A study of storage investment on 24 buses, from three days of a synthetic week (Guo et al., 2023).
scenario: guo_24bus
input: ${builtin:wind_24}
grid: case24_ieee_rts
days: 7
units:
  14-16: {capacity_mw: 400}
markets:
  reserve: {load_share: 0.03, renewable_share: 0.05, within_ramps: true}
investment:
  study: true
  merchant: true
  operator: true
  reserve_rule: published
  buses: ["14"]  # where the paper builds; the search over all 24 takes more than a minute
strategy: {lookahead_hours: 0}
weather:
  extend: true
  variation: {load: 0.02, wind: 0.3}
