# @package _global_
# The same without congestion, and with three wind scenarios that deviate by 5%.
defaults: [dimitriadis_3, _self_]
scenario: dimitriadis_3_steady
input: ${builtin:four_stores_steady}
