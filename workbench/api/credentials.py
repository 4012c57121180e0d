"""Who is calling: the owner of a token, or somebody who is signed in."""

from collections.abc import Hashable
from dataclasses import dataclass

from django.http import HttpRequest, QueryDict
from ninja.utils import check_csrf

from workbench.accounts import access
from workbench.accounts.access import Permission
from workbench.accounts.models import User
from workbench.accounts.tokens import Bearer, authenticate_token
from workbench.api.errors import ApiCode, Refusal, forbidden
from workbench.ledgers.models import Ledger


@dataclass(frozen=True, slots=True)
class Caller:
    user: User
    bearer: Bearer | None = None

    @property
    def credential(self) -> Hashable:
        return self.bearer.token.pk if self.bearer else self.user.permanent_id

    @property
    def administers_installation(self) -> bool:
        """A token never does: it holds for one ledger."""
        return self.bearer is None and self.user.is_superuser

    def ledgers(self) -> list[Ledger]:
        return [self.bearer.ledger] if self.bearer else list(access.visible_ledgers(self.user))

    def reach(self, name: str) -> tuple[Ledger, frozenset[Permission]] | None:
        """None both where there is no such ledger and where it is none of the caller's."""
        if self.bearer and name == self.bearer.ledger.name:
            return self.bearer.ledger, self.bearer.granted
        if (ledger := Ledger.find(name)) is None:
            return None
        granted = access.permissions(self.user, ledger)
        if self.bearer:
            granted &= self.bearer.granted if ledger.live == self.bearer.ledger else frozenset()
        return (ledger, granted) if granted else None


def identify(request: HttpRequest) -> Caller:
    """A request that has an Authorization header is judged by that alone."""
    if (header := request.headers.get("Authorization")) is not None:
        scheme, _, secret = header.strip().partition(" ")
        if scheme.lower() == "bearer" and (bearer := authenticate_token(secret.strip())):
            return Caller(bearer.user, bearer)
        raise _unauthenticated("The Authorization header holds no token that is valid. It may be expired or revoked.")
    if not request.user.is_authenticated:
        raise _unauthenticated("The request has no credentials.")
    # Django would look for the CSRF token in a form first, and so use up the body.
    request.POST = QueryDict()
    if check_csrf(request) is not None:
        raise forbidden("The request has a session but not its CSRF token.", "Send the header X-CSRFToken, or a token.")
    return Caller(request.user)


def _unauthenticated(message: str) -> Refusal:
    remedy = "Make a token under Settings, API tokens, and send it as: Authorization: Bearer TOKEN"
    return Refusal(401, ApiCode.UNAUTHENTICATED, message, remedy, {"WWW-Authenticate": "Bearer"})
