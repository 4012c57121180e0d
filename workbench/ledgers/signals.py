from django.dispatch import Signal

writing = Signal()
"""Sent with `ledger_id` and `generation` before each commit. A receiver may refuse it by raising a `LedgerError`."""
