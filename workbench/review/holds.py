"""Handing reviewers different candidates."""

from collections.abc import Iterable
from datetime import timedelta

from django.db import IntegrityError, transaction
from django.db.models import Q
from django.utils import timezone

from workbench.accounts.models import User
from workbench.ledgers.models import Ledger
from workbench.operations.outages import dispensable
from workbench.review.models import Hold

HOLD = timedelta(minutes=5)


def held_by_others(ledger: Ledger, user: User, candidates: Iterable[str]) -> dict[str, Hold]:
    live = Hold.objects.filter(ledger=ledger, candidate__in=list(candidates), until__gt=timezone.now())
    return {hold.candidate: hold for hold in live.exclude(user=user).select_related("user")}


def take(ledger: Ledger, user: User, candidate: str) -> bool:
    """Whether the user now holds it. Taking one lets go of their last."""
    now, holds = timezone.now(), Hold.objects.filter(ledger=ledger)
    if holds.filter(candidate=candidate, user=user, until__gt=now + HOLD * 0.9).exists():
        return True
    try:
        with dispensable(), transaction.atomic():
            holds.filter(Q(user=user) | Q(until__lte=now)).delete()
            Hold.objects.create(ledger=ledger, candidate=candidate, user=user, until=now + HOLD)
    except IntegrityError:
        return False
    return True


def release(ledger: Ledger, user: User) -> None:
    with dispensable():
        Hold.objects.filter(ledger=ledger, user=user).delete()
