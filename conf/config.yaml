# Defaults live in sim/settings.py. This file only orders the groups: later ones win.
defaults:
  - _self_
  - scenario: oligopoly
  - markets: null
  - strategy: null
  - solver: null
