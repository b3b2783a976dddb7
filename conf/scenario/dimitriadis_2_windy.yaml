# @package _global_
# The same without congestion, and with 100 MW of wind in place of 70.
defaults: [dimitriadis_2, _self_]
scenario: dimitriadis_2_windy
input: ${builtin:two_stores_windy}
