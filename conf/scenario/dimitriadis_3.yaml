# @package _global_
# Four kinds of store in a stochastic clearing of power and gas: chapter 3 of Dimitriadis (2023).
scenario: dimitriadis_3
input: ${builtin:four_stores}
grid: case24_ieee_rts
days: 1
units:
  "*-*": {capacity_mw: 1600}
markets:
  price_cap: 2000
  price_floor: 0
  day_ahead: {stochastic: true}
weather:
  extend: true
  variation: {load: 0.03}
