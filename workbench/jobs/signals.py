from django.dispatch import Signal

swept = Signal()
"""Sent by the scheduler every few seconds. A receiver may submit jobs, and must be quick."""
