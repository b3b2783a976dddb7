# @package _global_
# The same store with balancing in three scenarios: case 3 of Nasrolahpour et al. (2018).
defaults: [nasrolahpour_2, _self_]
scenario: nasrolahpour_3
input: ${builtin:four_generators_uncertain}
markets:
  balancing: {activation: reserve}
strategy:
  charge_limits: expected
