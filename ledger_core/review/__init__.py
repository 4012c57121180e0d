"""Rule sets and their runs, candidates, decisions, and support."""
