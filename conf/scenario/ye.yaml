# @package _global_
# A producer that marks up its costs under unit commitment (Ye et al., 2019).
scenario: ye
input: ${builtin:ye}
days: 1
strategic: [producer_5]
markets:
  day_ahead: {commitment: true, uplift: none}
weather:
  extend: true
  variation: {load: 0.02}
