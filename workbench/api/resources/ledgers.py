"""Ledgers, their settings and their members."""

from typing import Any

from ninja import Query
from pydantic import Field

from ledger_core import ErrorCode
from workbench.accounts.access import Permission
from workbench.accounts.models import Role
from workbench.api.calls import Call
from workbench.api.credentials import Caller
from workbench.api.cuts import Cut
from workbench.api.errors import Refusal
from workbench.api.paging import Page, Pager, Paging
from workbench.api.routing import Routes, Standing
from workbench.api.shapes import Actor, Given, Instant, Shown
from workbench.ledgers import models

routes = Routes("Ledgers")


class Ledger(Shown):
    name: str
    description: str
    created: Instant


class LedgerState(Ledger):
    origin: str
    """The name that its checkpoints carry. A migration gives it a new one."""
    generation: int
    """From 1, and one more after each migration."""
    head: Cut
    schema_digest: str
    verifier_key: str
    actor: Actor
    """Whom your commits name."""
    permissions: list[Permission]
    """What these credentials may do here."""


class NewLedger(Given):
    name: str
    description: str = Field("", max_length=2_000)


class Settings(Shown):
    snapshot_interval: int
    """A document gets a snapshot after this many patches."""
    require_branches: bool
    """Whether hand edits must go through a branch."""


class SettingsChange(Given):
    snapshot_interval: int | None = None
    require_branches: bool | None = None


class Member(Shown):
    actor: Actor
    role: Role


@routes.get("/ledgers", Standing.CALLER)
def list_ledgers(caller: Caller) -> Page[Ledger]:
    """List your ledgers.
    A token has one. They all come in one page.
    """
    return Page[Ledger](items=[Ledger.of(ledger) for ledger in caller.ledgers()])


@routes.post("/ledgers", Standing.SUPERUSER, status=201)
def create_ledger(caller: Caller, given: NewLedger) -> Ledger:
    """Create an empty ledger."""
    if models.Ledger.find(given.name):
        raise Refusal(
            409, ErrorCode.CONDITION_FAILED, f"There is already a ledger {given.name}.", "Choose another name."
        )
    return Ledger.of(models.Ledger.found(given.name, caller.user.actor, given.description))


@routes.get("", Permission.READ)
def get_ledger(call: Call) -> LedgerState:
    """Read a ledger's head, and what you may do in it."""
    sdk = call.sdk
    state: dict[str, Any] = {"origin": sdk.origin, "schema_digest": sdk.schema_digest, "verifier_key": sdk.verifier_key}
    return LedgerState.of(
        call.ledger,
        head=sdk.head(),
        actor=sdk.actor,
        permissions=sorted(call.granted),
        generation=call.ledger.generation,
        **state,
    )


@routes.get("/settings", Permission.READ)
def get_settings(call: Call) -> Settings:
    """Read the settings."""
    return Settings.of(call.sdk.settings)


@routes.patch("/settings", Permission.ADMINISTER)
def change_settings(call: Call, given: SettingsChange) -> Settings:
    """Change some settings."""
    call.sdk.configure(**given.model_dump(exclude_none=True))
    return get_settings(call)


@routes.get("/members", Permission.READ)
def list_members(call: Call, paging: Query[Paging]) -> Page[Member]:
    """List the members and their roles.
    Roles and tokens are changed on the pages alone, so a token that leaks cannot make another.
    """
    memberships = call.ledger.live.membership_set.select_related("user")
    found, cursor = Pager(call, paging).take_sorted(memberships, lambda item: item.user.username)
    return Page[Member](items=[Member.of(item, actor=item.user.actor) for item in found], next=cursor)
