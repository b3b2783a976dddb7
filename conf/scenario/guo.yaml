# @package _global_
# A study of merchant and regulated storage investment on six buses (Guo et al., 2023).
scenario: guo
input: ${builtin:six_buses}
days: 1
markets:
  reserve: {load_share: 0.03, renewable_share: 0.05, within_ramps: true}
investment: {study: true, merchant: true, operator: true}
weather:
  extend: true
  variation: {load: 0.02, wind: 0.2}
