# @package _global_
# Three synthetic months on six buses, in which a merchant and the operator build stores.
scenario: growth
input: ${builtin:six_buses}
days: 90
markets:
  reserve: {load_share: 0.03, renewable_share: 0.05, within_ramps: true}
investment:
  merchant: true
  operator: true
  operator_budget: 1430000
  interval_days: 30
  lead_days: 14
  buses: ["3"]
strategy: {lookahead_hours: 0}
weather:
  extend: true
  variation: {load: 0.02, wind: 0.2}
