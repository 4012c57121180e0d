from django.dispatch import Signal

imported = Signal()
"""Sent after files were loaded or an import was undone.

It has `ledger`, `actor`, and `in_worker`, which is false where no worker may be running.
"""
