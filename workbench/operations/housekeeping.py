"""Removing what nobody will come back for."""

from django.contrib.sessions.models import Session
from django.utils import timezone

from ledger_core.host.scratch_folders import remove_abandoned


def clear_away(**_: object) -> None:
    if (expired := Session.objects.filter(expire_date__lt=timezone.now())).exists():
        expired.delete()
    remove_abandoned()
