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
    if ledger.continued_as:
        return permissions(user, ledger.continued_as) & _EVERY_MEMBER
    if user.is_superuser:
        return GRANTS[Role.ADMINISTRATOR]
    role = Membership.objects.filter(user=user, ledger=ledger).values_list("role", flat=True).first()
    return GRANTS.get(role or "", frozenset())


def roles_within(granted: frozenset[Permission]) -> list[Role]:
    """The roles that somebody with these permissions may give to a token."""
    return [role for role in Role if GRANTS[role] <= granted]


def may_steer(granted: frozenset[Permission], needs: Permission, *, own: bool) -> bool:
    """Whether one may cancel or retry a job that needs this permission."""
    return (own and needs in granted) or Permission.ADMINISTER in granted


def may_deactivate(user: User, other: User) -> bool:
    """It ends every role of theirs, so it takes an administrator of all their ledgers."""
    if user == other or not user.is_active:
        return False
    if user.is_superuser:
        return True
    administered = Membership.objects.filter(user=user, role=Role.ADMINISTRATOR).values("ledger")
    theirs = Membership.objects.filter(user=other)
    return not other.is_superuser and theirs.exists() and not theirs.exclude(ledger__in=administered).exists()


def visible_ledgers(user: User) -> QuerySet[Ledger]:
    every = Ledger.objects.order_by("name")
    return every if user.is_superuser else every.filter(membership__user=user)
