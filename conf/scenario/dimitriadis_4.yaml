# @package _global_
# A gas-fired plant that moves power and gas prices: chapter 4 of Dimitriadis (2023).
scenario: dimitriadis_4
input: ${builtin:gas_plant}
days: 1
strategic: [acme]
markets:
  price_cap: 158.05
  price_floor: 0
  carbon: {price: 23, free_t_per_mwh: 0.7}
weather:
  extend: true
  variation: {load: 0.03}
