# @package _global_
# The same, with the five lines between the two areas cut to 50 MW.
defaults: [dimitriadis_5_24bus, _self_]
scenario: dimitriadis_5_24bus_congested
units:
  3-24: {capacity_mw: 50}
  9-11: {capacity_mw: 50}
  9-12: {capacity_mw: 50}
  10-11: {capacity_mw: 50}
  10-12: {capacity_mw: 50}
