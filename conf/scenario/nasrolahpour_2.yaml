# @package _global_
# The same store in a joint energy and reserve market: case 2 of Nasrolahpour et al. (2018).
defaults: [nasrolahpour_1, _self_]
scenario: nasrolahpour_2
markets:
  reserve: {load_share: 0.1, backing_hours: 0}
