"""Replaying a ledger into a new one under another schema, and copying one as it is."""
