# Plan each day alone, with no look-ahead.
lookahead_hours: 0
