"""Copies that lose nothing: of a whole installation, or of one ledger into or out of it."""
