"""Branches: drafting edits, and having them merged."""
