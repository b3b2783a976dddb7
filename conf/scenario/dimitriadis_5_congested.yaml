# @package _global_
# The same, with lines A-D, B-C and D-E cut to 150 MW.
defaults: [dimitriadis_5, _self_]
scenario: dimitriadis_5_congested
units:
  A-D: {capacity_mw: 150}
  B-C: {capacity_mw: 150}
  D-E: {capacity_mw: 150}
