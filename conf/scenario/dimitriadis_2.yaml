# @package _global_
# Two stores on six buses, in energy, reserve and balancing: chapter 2 of Dimitriadis (2023).
scenario: dimitriadis_2
input: ${builtin:two_stores}
days: 1
strategic: [acme]
markets:
  price_cap: 200
  price_floor: 0
  reserve: {load_share: 0.1, backing_hours: 0}
  balancing: {activation: reserve}
strategy:
  charge_limits: expected
weather:
  extend: true
  variation: {load: 0.03}
