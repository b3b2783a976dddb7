# @package _global_
# The same, with the five lines between the two areas cut to 200 MW.
defaults: [dimitriadis_3, _self_]
scenario: dimitriadis_3_congested
units:
  3-24: {capacity_mw: 200}
  9-11: {capacity_mw: 200}
  9-12: {capacity_mw: 200}
  10-11: {capacity_mw: 200}
  10-12: {capacity_mw: 200}
