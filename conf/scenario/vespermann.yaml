# @package _global_
# Reserve first, then a store in day-ahead and balancing: the design of Vespermann et al. (2017).
defaults: [nasrolahpour_3, _self_]
scenario: vespermann
units:
  cavern: {reserve_mw: 0, self_discharge_per_h: 0.002}
  G*: {up_cost: 5, down_cost: 5}
markets:
  timetable: {reserve: 9}
  balancing: {activation: reserve_and_storage}
strategy:
  charge_limits: every_scenario
