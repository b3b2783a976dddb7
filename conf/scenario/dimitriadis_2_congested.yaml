# @package _global_
# The same, with line n3-n6 cut to 15 MW.
defaults: [dimitriadis_2, _self_]
scenario: dimitriadis_2_congested
units:
  n3-n6: {capacity_mw: 15}
