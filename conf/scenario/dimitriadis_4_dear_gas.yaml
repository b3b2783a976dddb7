# @package _global_
# The same without congestion, and with gas at three times the cost.
defaults: [dimitriadis_4, _self_]
scenario: dimitriadis_4_dear_gas
units:
  K1: {cost: 10.5}
  K2: {cost: 14.1}
  K3: {cost: 15.9}
