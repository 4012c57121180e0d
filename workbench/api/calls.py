"""What every route about a ledger starts from."""

from functools import cached_property
from hashlib import sha256
from typing import IO, Annotated, Any, cast

from django.http import HttpRequest
from ninja.params.functions import Header

from ledger_core import SDKStore
from ledger_core.schema.model import Schema
from workbench.accounts.access import Permission
from workbench.api.credentials import Caller
from workbench.api.values import shown_value
from workbench.ledgers.models import Ledger

IdempotencyKey = Annotated[
    str | None,
    Header(
        None,
        alias="Idempotency-Key",
        pattern=r"^[!-~]{1,200}$",
        description="Any text of your own. Sending the request again with it has no second effect.",
    ),
]


class Call:
    def __init__(self, request: HttpRequest, caller: Caller, ledger: Ledger, granted: frozenset[Permission]) -> None:
        self.request = request
        self.caller = caller
        self.user = caller.user
        self.ledger = ledger
        self.granted = granted

    @cached_property
    def sdk(self) -> SDKStore:
        """Its commits name the caller, whatever the request says."""
        return self.ledger.store.acting_as(self.user.actor)

    @cached_property
    def schema(self) -> Schema:
        return self.sdk.schema

    @property
    def file(self) -> IO[bytes]:
        """The body, as a stream."""
        return cast(IO[bytes], self.request)

    def value(self, field: str, value: Any) -> Any:
        """A value of a field, as JSON."""
        if value is None:
            return None
        if field not in self.schema.predicates:
            self.schema = self.sdk.schema
        return shown_value(self.schema.predicates[field].field.type, value)

    def commit_key(self, given: str | None) -> str | None:
        """A caller's keys can meet neither another caller's nor those of jobs."""
        return given and f"{given} ({self.user.actor.id})"

    def request_key(self, given: str | None) -> str | None:
        """For work that keeps no digest of its own: the same key with another request is another key."""
        if given is None:
            return None
        asked = sha256(self.request.get_full_path().encode() + b"\n" + self.request.body)
        return self.commit_key(f"{given} {asked.hexdigest()}")
