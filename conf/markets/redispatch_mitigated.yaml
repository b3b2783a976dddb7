# A market for redispatch, with the three-pivotal-supplier test.
defaults: [redispatch_market, _self_]
remedies:
  three_pivotal: true
