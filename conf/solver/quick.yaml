# Ten seconds a bid, and a gap of 1%.
time_limit_s: 10
mip_gap: 0.01
