"""API tokens: making one, and finding out what one allows."""

from dataclasses import dataclass
from datetime import timedelta

from django.utils import timezone

from ledger_core import SDKStore
from ledger_core.errors import invalid_argument
from workbench.accounts.access import GRANTS, Permission, permissions, roles_within
from workbench.accounts.models import ApiToken, Role, User, digest_of
from workbench.accounts.secrets_shown_once import new_secret
from workbench.ledgers.models import Ledger
from workbench.operations.outages import dispensable

PREFIX = "lwt_"
_NOTE_USE_EVERY = timedelta(minutes=1)


@dataclass(frozen=True, slots=True)
class Bearer:
    """Whoever showed a valid token. To them no other ledger exists."""

    token: ApiToken
    user: User
    ledger: Ledger
    granted: frozenset[Permission]

    @property
    def sdk(self) -> SDKStore:
        """Its commits name the token's owner, so nobody becomes two reviewers by making a token."""
        return self.ledger.store.acting_as(self.user.actor)


def issue_token(
    owner: User, ledger: Ledger, name: str, role: Role, lifetime: timedelta | None = None, secret: str = ""
) -> str:
    """Gives the token itself, which is stored nowhere."""
    if role not in roles_within(permissions(owner, ledger)):
        raise invalid_argument(f"The role {role} allows more than {owner.username} may do.", "Choose a lesser one.")
    secret, expires = PREFIX + (secret or new_secret()), None if lifetime is None else timezone.now() + lifetime
    terms = {"owner": owner, "ledger": ledger, "name": name, "role": role, "ending": secret[-4:], "expires": expires}
    ApiToken.objects.get_or_create(digest=digest_of(secret), defaults=terms)
    return secret


def authenticate_token(secret: str) -> Bearer | None:
    """It never allows more than its owner may do today. None if it is unknown, expired, revoked, or allows nothing."""
    token = ApiToken.objects.filter(digest=digest_of(secret)).select_related("owner", "ledger").first()
    if token is None or token.state != "active":
        return None
    if not (granted := GRANTS[token.role] & permissions(token.owner, token.ledger)):
        return None
    if token.last_used is None or token.last_used < timezone.now() - _NOTE_USE_EVERY:
        with dispensable():
            ApiToken.objects.filter(pk=token.pk).update(last_used=timezone.now())
    return Bearer(token, token.owner, token.ledger, granted)


def revoke_token(token: ApiToken) -> None:
    ApiToken.objects.filter(pk=token.pk, revoked=None).update(revoked=timezone.now())
