"""The tables of the projections that make browsing quick."""

TABLES = ""
