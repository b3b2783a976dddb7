# @package _global_
# A strategic store among four generators, energy only: case 1 of Nasrolahpour et al. (2018).
scenario: nasrolahpour_1
input: ${builtin:four_generators}
days: 1
strategic: [acme]
markets:
  price_cap: 400
  price_floor: 0
weather:
  extend: true
  variation: {load: 0.03}
