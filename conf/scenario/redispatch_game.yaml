# @package _global_
# Cheap power in the north, load in the south, and too small a line between them (Hirth and Schlecht).
scenario: redispatch_game
input: ${builtin:redispatch_game}
days: 1
weather:
  extend: true
