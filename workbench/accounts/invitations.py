"""One-time links that give a role in a ledger."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from workbench.accounts import roles
from workbench.accounts.access import Permission, permissions
from workbench.accounts.models import Invitation, Role, User, digest_of
from workbench.accounts.secrets_shown_once import new_secret
from workbench.ledgers.models import Ledger

LIFETIME = timedelta(days=7)


def invite(ledger: Ledger, addressee: str, role: Role, by: User, secret: str = "") -> str:
    """Gives the secret part of the link."""
    secret, expires = secret or new_secret(), timezone.now() + LIFETIME
    terms = {"ledger": ledger, "addressee": addressee, "role": role, "invited_by": by, "expires": expires}
    Invitation.objects.get_or_create(digest=digest_of(secret), defaults=terms)
    return secret


def unexpired() -> QuerySet[Invitation]:
    return Invitation.objects.filter(expires__gt=timezone.now()).select_related("ledger", "invited_by")


def find(secret: str) -> Invitation | None:
    """It holds only while its sender could still give the role."""
    found = unexpired().filter(digest=digest_of(secret)).first()
    return found if found and Permission.ADMINISTER in permissions(found.invited_by, found.ledger) else None


def accept(invitation: Invitation, user: User) -> bool:
    """Saves the user, if new, and gives the role in the sender's name. False if somebody else was quicker."""
    if not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        return False
    new = user.pk is None
    try:
        if new:
            user.save()
        roles.assign(invitation.ledger, user, Role(invitation.role), invitation.invited_by.actor)
    except Exception:
        # So that the same link and the same name work at the next try.
        if new and user.pk:
            user.delete()
        invitation.save()
        raise
    # A spare link would let them back in after their removal.
    Invitation.objects.filter(ledger=invitation.ledger, addressee__iexact=invitation.addressee).delete()
    return True
