# @package _global_
# An aggregator of wind and sun that also sells certificates: chapter 5 of Dimitriadis (2023).
scenario: dimitriadis_5
input: ${builtin:aggregator}
days: 1
strategic: [acme]
markets:
  price_cap: 290
  price_floor: 0
  certificates: {share: 0.45, penalty: 25}
weather:
  extend: true
  variation: {load: 0.03}
