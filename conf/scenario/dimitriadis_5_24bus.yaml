# @package _global_
# The same aggregator, a third larger, on the IEEE 24-bus grid.
defaults: [dimitriadis_5, _self_]
scenario: dimitriadis_5_24bus
input: ${builtin:aggregator_24}
grid: case24_ieee_rts
units:
  "*-*": {capacity_mw: 1000}
