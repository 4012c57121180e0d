from django.dispatch import Signal

imported = Signal()
"""Sent with `ledger` and `actor` after files were loaded, and `in_worker`: false where no worker may be running."""
