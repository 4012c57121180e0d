"""Documents and evidence files."""
