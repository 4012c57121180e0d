"""Documents and their revisions. An id goes in the query string, since a URI holds slashes."""

from typing import Literal

from ninja import Query

import ledger_core
from ledger_core.documents.revisions import checked_id, empty_reference
from ledger_core.transactions.documents import DocumentReads
from workbench.accounts.access import Permission
from workbench.api.calls import Call, IdempotencyKey
from workbench.api.cuts import Branched, Cut, Recorded
from workbench.api.errors import not_found
from workbench.api.paging import Order, PageAtCut, Pager, Paging
from workbench.api.resources.writes import DeleteDocument, PatchDocument, SetDocument
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, AsText, Given, GivenObject, Instant, Json, Many, Shown
from workbench.documents.spaces import readable_spaces

routes = Routes("Documents")
DocumentState = Literal["live", "deleted", "unwritten"]


class DocumentName(Shown):
    id: str


class Document(DocumentName):
    hash: AsText
    """Of its last revision. Pass it as `parent`."""
    envelope: Json
    cut: Cut


class Revision(Shown):
    id: str
    type: Literal["set", "patch", "delete"]
    hash: AsText
    parent: AsText
    envelope: Json
    """Of a `set`."""
    ops: Json
    """Of a `patch`."""
    entry: int
    seq: int
    commit_hash: str
    time: Instant
    actor: Actor


class Link(Shown):
    origin: str
    at: str
    """Where in the origin's envelope it stands."""
    id: str
    path: list[str]
    ledger: str | None
    """If it points into another."""
    state: DocumentState | Literal["out of reach"] | None
    depth: int


class Envelope(Given):
    envelope: GivenObject


class Patch(Given):
    ops: Many[GivenObject]
    """Applied in order, all or none."""


def _shown(revision: ledger_core.Revision) -> Revision:
    return Revision.of(revision, envelope=revision.value, entry=revision.entry.id)


def _commit(call: Call, write: SetDocument | PatchDocument | DeleteDocument, key: str | None) -> Revision:
    with call.sdk.transaction(idempotency_key=call.commit_key(key)) as tx:
        write.apply(call, tx)
    return _shown(call.sdk.documents.revision(write.id, tx.receipt.entry_ids[0]))


@routes.get("/documents", Permission.READ)
def list_documents(
    call: Call, at: Query[Branched], paging: Query[Paging], prefix: str = "", deleted: bool = False
) -> PageAtCut[DocumentName]:
    """List the ids of the documents, in order.
    With `deleted`, also those that are deleted.
    """
    pager = Pager(call, paging, at)
    cut = pager.cut()
    found, cursor = pager.take(cut.documents.ids(prefix, after=pager.place or "", deleted=deleted), str)
    return PageAtCut[DocumentName](items=[DocumentName(id=name) for name in found], next=cursor, cut=Cut.of(cut))


@routes.get("/document", Permission.READ)
def get_document(call: Call, id: str, at: Query[Branched]) -> Document:
    """Read a document.
    If there is none, the error's `value` says whether it is `deleted` or `unwritten`.
    """
    cut, name = at.resolve(call), checked_id(id)
    envelope, head = cut.documents.get(name), cut.documents.head(name)
    if envelope is None:
        state = "unwritten" if head == empty_reference(name) else "deleted"
        raise not_found(f"document {name} at this cut: it is {state}", "Its revisions show its past.", state)
    return Document.of(None, id=name, hash=head, envelope=envelope, cut=cut)


@routes.put("/document", Permission.WRITE)
def set_document(call: Call, id: str, given: Envelope, key: IdempotencyKey, parent: str | None = None) -> Revision:
    """Write a whole document.
    With `parent`, it fails unless that revision is still the last.
    """
    return _commit(call, SetDocument.model_construct(id=id, parent=parent, envelope=given.envelope), key)


@routes.patch("/document", Permission.WRITE)
def patch_document(call: Call, id: str, given: Patch, key: IdempotencyKey, parent: str | None = None) -> Revision:
    """Patch a document."""
    return _commit(call, PatchDocument.model_construct(id=id, parent=parent, ops=given.ops), key)


@routes.delete("/document", Permission.WRITE)
def delete_document(call: Call, id: str, key: IdempotencyKey, parent: str | None = None) -> Revision:
    """Delete a document."""
    return _commit(call, DeleteDocument.model_construct(id=id, parent=parent), key)


@routes.post("/document/snapshot", Permission.WRITE)
def snapshot_document(call: Call, id: str) -> None:
    """Keep a snapshot of a document now, so that the next read replays no patch.
    No answer changes.
    """
    call.sdk.documents.snapshot(id)


@routes.get("/document/revisions", Permission.READ)
def list_revisions(
    call: Call, id: str, at: Query[Recorded], paging: Query[Paging], order: Order = "oldest"
) -> PageAtCut[Revision]:
    """List a document's revisions."""
    pager = Pager(call, paging, at)
    cut = pager.cut()
    found, cursor = pager.take_sorted(cut.documents.history(id), lambda item: item.entry.id, order)
    return PageAtCut[Revision](items=list(map(_shown, found)), next=cursor, cut=Cut.of(cut))


@routes.get("/document/links", Permission.READ)
def list_links(call: Call, id: str, at: Query[Branched], paging: Query[Paging]) -> PageAtCut[Link]:
    """Follow a document's links, directly and not, nearest first.
    A link into another ledger is followed only if these credentials reach it, as no token does.
    """
    pager = Pager(call, paging, at)
    cut = pager.cut()
    readable = readable_spaces(call.user, cut.time if at.as_of else None)

    def documents_of(name: str) -> DocumentReads | None:
        return readable(name) if call.caller.reach(name) else None

    found, cursor = pager.take_sorted(
        enumerate(cut.documents.links(id, documents_of, space=call.ledger.name)), lambda item: item[0]
    )
    return PageAtCut[Link](items=[Link.of(link, ledger=link.space) for _, link in found], next=cursor, cut=Cut.of(cut))
