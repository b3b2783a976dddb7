# Day-ahead energy alone, without reserve or balancing.
reserve:
  load_share: 0
  renewable_share: 0
  series: false
balancing:
  enabled: false
