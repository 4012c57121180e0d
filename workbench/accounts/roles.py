"""Giving, changing and ending roles. The ledger's log has each change before it takes effect."""

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from ledger_core import Actor
from ledger_core.errors import invalid_argument
from workbench.accounts.models import ApiToken, Invitation, Membership, Role, SignInLink, User
from workbench.ledgers.models import Ledger, has_successor


def invitations_of(user: User) -> QuerySet[Invitation]:
    """Those that are addressed to their name, or to a mail address that starts with it."""
    named = Q(addressee__iexact=user.username) | Q(addressee__iexact=user.actor.name)
    return Invitation.objects.filter(named | Q(addressee__istartswith=f"{user.username}@"))


def assign(ledger: Ledger, user: User, role: Role | None, by: Actor) -> None:
    """A role of None ends the membership, and with it the member's tokens and invitations for that ledger."""
    if role and not user.is_active:
        raise invalid_argument(f"{user.username} is deactivated.", "Have them reactivated first.")
    store = ledger.store.acting_as(by)
    # A ledger that was moved away logs nothing more, but can still be read here.
    if not (moved := store.sealed is not None and not has_successor(store)):
        store.access.record(user.actor, role and role.value)
    with transaction.atomic():
        # Of two changes at once, the one that the log has last must win here too.
        User.objects.select_for_update().get(pk=user.pk)
        if logged := role if moved else store.access.role_of(user.actor):
            Membership.objects.update_or_create(user=user, ledger=ledger, defaults={"role": logged})
        else:
            Membership.objects.filter(user=user, ledger=ledger).delete()
            (invitations_of(user) | Invitation.objects.filter(invited_by=user)).filter(ledger=ledger).delete()
            ApiToken.objects.filter(owner=user, ledger=ledger, revoked=None).update(revoked=timezone.now())


def deactivate(user: User, by: Actor) -> None:
    """Shuts them out at once, even if a ledger is too busy to log the end of their role. It can be repeated."""
    with transaction.atomic():
        user.is_active = False
        user.set_unusable_password()  # Which ends their sessions for good.
        user.save(update_fields=["is_active", "password"])
        SignInLink.objects.filter(user=user).delete()
        Invitation.objects.filter(invited_by=user).delete()
        ApiToken.objects.filter(owner=user, revoked=None).update(revoked=timezone.now())
    for ledger in Ledger.objects.filter(membership__user=user):
        assign(ledger, user, None, by)
