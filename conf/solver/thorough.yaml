# Ten minutes a bid, and no gap.
time_limit_s: 600
mip_gap: 0
