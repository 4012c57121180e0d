"""Branches: draft writes that a reviewer merges or closes."""

import json
from typing import Any, Literal

from ninja import Query

from ledger_core.branches import drafts
from ledger_core.branches.branch import Branch as LedgerBranch
from ledger_core.documents.writing import DocumentWrite
from ledger_core.log.records import EVENT
from ledger_core.transactions.amendments import Correction
from ledger_core.values import times
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.errors import forbidden
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.entries import Entry, shown_entry
from workbench.api.resources.support import claims_page
from workbench.api.resources.transactions import Receipt
from workbench.api.resources.writes import SomeWrites, apply_all
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Given, Id, Instant, Json, Reason, Shown

routes = Routes("Branches")
BranchState = Literal["open", "merged", "closed"]


class Branch(Shown):
    name: str
    description: str
    author: Actor
    created: Instant
    state: BranchState
    base: int
    """The commit that it was drafted over."""
    version: int
    """It rises whenever the drafts or the base change."""
    size: int
    """How many drafts it has."""
    ending: Entry | None
    """The entry that merged or closed it."""


class Conflict(Shown):
    draft: int
    subject: str
    entry: Entry | None
    """The main line's latest change to it."""
    fault: str | None
    """Why the draft can no longer be applied, if it cannot."""


class BranchInFull(Branch):
    conflicts: list[Conflict]


class Draft(Shown):
    number: int
    author: Actor
    op: str
    """As in a transaction."""
    entity: str | None = None
    type: str | None = None
    value: Any = None
    claim: int | None = None
    """What it retracts, corrects or reinstates."""
    reason: str | None = None
    source: str | None = None
    valid_from: Instant | None = None
    valid_to: Instant | None = None
    document: str | None = None
    data: Json = None
    """An event's data, a document's envelope, or a patch's operations."""


class NewBranch(Given):
    name: str
    description: str = ""


class Merge(Given):
    version: Id
    """The version that you looked at. If the drafts have changed since, nothing is merged."""
    note: str = ""


class Rebase(Given):
    version: Id
    """The version that you looked at."""
    onto: Id
    """The last commit whose changes you have seen."""


def _shown(call: Call, branch: LedgerBranch[Any]) -> Branch:
    return Branch.of(branch, ending=(ending := branch.ending) and shown_entry(call, ending))


def _draft(call: Call, draft: drafts.Draft) -> Draft:
    about: dict[str, Any] = {"number": draft.number, "author": Actor.of(draft.author)}
    if isinstance(write := draft.write, DocumentWrite):
        content = json.loads(write.content or "null")
        return Draft(**about, op=f"{write.kind}_document", document=write.document, data=content)
    record = write.replacement if isinstance(write, Correction) else write
    if record.kind == EVENT:
        return Draft(**about, op="append", type=record.type, data=record.data)
    value = None if record.text is None else call.value(record.type, call.schema.decode(record.type, record.text))
    start, end = (None if at is None else times.to_datetime(at) for at in (record.valid_from, record.valid_to))
    return Draft(
        **about,
        op="correct" if isinstance(write, Correction) else "reinstate" if record.replaces else record.kind,
        entity=record.entity,
        type=record.type,
        value=value,
        claim=record.retracts or record.replaces,
        reason=record.reason,
        source=record.source,
        valid_from=start,
        valid_to=end,
    )


@routes.get("/branches", Permission.READ)
def list_branches(call: Call, paging: Query[Paging], state: BranchState | None = None) -> Page[Branch]:
    """List the branches by name."""
    wanted = (branch for branch in call.sdk.branches.all() if state is None or branch.state == state)
    found, cursor = Pager(call, paging).take_sorted(wanted, lambda branch: branch.name)
    return Page[Branch](items=[_shown(call, branch) for branch in found], next=cursor)


@routes.post("/branches", Permission.WRITE, status=201)
def create_branch(call: Call, given: NewBranch) -> BranchInFull:
    """Begin a branch over the head."""
    return get_branch(call, call.sdk.branches.create(given.name, description=given.description).name)


@routes.get("/branches/{branch}", Permission.READ)
def get_branch(call: Call, branch: str) -> BranchInFull:
    """Read a branch, and its conflicts with the main line.
    To see the ledger as it would be, give `branch` to the routes of entities, documents, queries and differences.
    """
    found = call.sdk.branches.get(branch)
    conflicts = [Conflict.of(item, entry=item.entry and shown_entry(call, item.entry)) for item in found.conflicts()]
    return BranchInFull.of(_shown(call, found), conflicts=conflicts)


@routes.get("/branches/{branch}/drafts", Permission.READ)
def list_drafts(call: Call, branch: str, paging: Query[Paging]) -> Page[Draft]:
    """List a branch's drafts, in order."""
    found, cursor = Pager(call, paging).take_sorted(call.sdk.branches.get(branch).drafts(), lambda item: item.number)
    return Page[Draft](items=[_draft(call, item) for item in found], next=cursor)


@routes.post("/branches/{branch}/drafts", Permission.WRITE)
def add_drafts(call: Call, branch: str, given: SomeWrites) -> BranchInFull:
    """Add drafts, all or none."""
    with call.sdk.branches.get(branch).transaction(meta=given.meta) as tx:
        apply_all(call, tx, given.writes)
    return get_branch(call, branch)


@routes.delete("/branches/{branch}/drafts/{number}", Permission.WRITE)
def drop_draft(call: Call, branch: str, number: Id) -> None:
    """Drop one draft, unless a later one needs it."""
    call.sdk.branches.get(branch).drop(number)


@routes.get("/branches/{branch}/impact", Permission.READ)
def list_branch_impact(call: Call, branch: str, paging: Query[Paging]) -> Page[Entry]:
    """List the accepted claims that a merge would leave without support."""
    return claims_page(call, Pager(call, paging), call.sdk.branches.get(branch).impact())


@routes.post("/branches/{branch}/rebase", Permission.WRITE)
def rebase_branch(call: Call, branch: str, given: Rebase) -> BranchInFull:
    """Say that the drafts are meant to override what the main line has changed."""
    call.sdk.branches.get(branch).rebase(onto=given.onto, version=given.version)
    return get_branch(call, branch)


@routes.post("/branches/{branch}/merge", Permission.DECIDE)
def merge_branch(call: Call, branch: str, given: Merge) -> Receipt:
    """Merge a branch as one commit that names its authors and you."""
    return Receipt.of(call.sdk.branches.get(branch).merge(note=given.note, version=given.version))


@routes.post("/branches/{branch}/close", Permission.DECIDE)
def close_branch(call: Call, branch: str, given: Reason) -> BranchInFull:
    """Close a branch without merging it."""
    call.sdk.branches.get(branch).close(reason=given.reason)
    return get_branch(call, branch)


@routes.post("/branches/{branch}/withdraw", Permission.WRITE)
def withdraw_branch(call: Call, branch: str, given: Reason) -> BranchInFull:
    """Close a branch that you began."""
    if call.sdk.branches.get(branch).author.id != call.user.actor.id:
        raise forbidden("Somebody else began this branch.", "Ask its author, or have a reviewer close it.")
    return close_branch(call, branch, given)
