# @package _global_
# The same, with line A-B cut to 400 MW and D-E to 300 MW.
defaults: [dimitriadis_4, _self_]
scenario: dimitriadis_4_congested
units:
  A-B: {capacity_mw: 400}
  D-E: {capacity_mw: 300}
