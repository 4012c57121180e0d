"""The one place that decides who may do what."""

from enum import StrEnum

from django.db.models import QuerySet

from workbench.accounts.models import Membership, Role, User
from workbench.ledgers.models import Ledger


class Permission(StrEnum):
    READ = "read"
    PACKAGE = "package"
    WRITE = "write"
    DECIDE = "decide"
    ADMINISTER = "administer"


_EVERY_MEMBER = frozenset({Permission.READ, Permission.PACKAGE})
GRANTS: dict[str, frozenset[Permission]] = {
    Role.AUDITOR: _EVERY_MEMBER,
    Role.EDITOR: _EVERY_MEMBER | {Permission.WRITE},
    Role.REVIEWER: _EVERY_MEMBER | {Permission.DECIDE},
    Role.ADMINISTRATOR: frozenset(Permission),
}


def permissions(user: User, ledger: Ledger) -> frozenset[Permission]:
    """Empty for a non-member, to whom the ledger does not exist."""
    if not user.is_active:
        return frozenset()
    if user.is_superuser:
        return GRANTS[Role.ADMINISTRATOR]
    role = Membership.objects.filter(user=user, ledger=ledger).values_list("role", flat=True).first()
    return GRANTS.get(role or "", frozenset())


def visible_ledgers(user: User) -> QuerySet[Ledger]:
    every = Ledger.objects.order_by("name")
    return every if user.is_superuser else every.filter(membership__user=user)
