"""Packages that verify offline, and the verification of a ledger."""
