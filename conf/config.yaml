# Defaults live in sim/settings.py. This file only orders the groups: later ones win.
defaults:
  - _self_
  - scenario: pjm5
  - markets: null
  - strategy: null
  - solver: null
