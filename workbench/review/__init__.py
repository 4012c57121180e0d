"""Deciding on candidates."""
