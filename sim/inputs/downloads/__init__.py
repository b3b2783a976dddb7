"""Fills series tables from operators' downloads, as the table `sources` directs.

A row of `sources` names files (`paths`), which are unpacked to cells (`unpacking`). The rows and
column that it selects (`selection`) become a `track`: `values` over `periods`. `joining` puts the
tracks of a table on one grid of times, and `filling` holds the steps.
"""
