"""The log: commits, entries as events, and each entry's place in the Merkle tree."""

from base64 import b64encode

from ninja import Query
from pydantic import Field

import ledger_core
from ledger_core import limits
from ledger_core.facts import journal
from ledger_core.log.records import CommitRecord
from ledger_core.values.json import frozen_json
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.cuts import Cut, Recorded
from workbench.api.errors import not_found
from workbench.api.paging import Order, PageAtCut, Pager, Paging
from workbench.api.resources.entries import Entry, Match, any_of, shown_entries, shown_entry
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Given, Id, Instant, Json, Many, Parameters, Shown

routes = Routes("Log")


class Commit(Shown):
    seq: int
    time: Instant
    actor: Actor
    meta: Json
    count: int
    """How many entries it has."""
    last_id: int


class Inclusion(Shown):
    """A proof as RFC 9162 has it. Hashes are in base64."""

    leaf: str
    """The entry's canonical line."""
    leaf_hash: str
    index: int
    path: list[str]
    size: int
    root: str
    checkpoint: str | None
    """The signed note of this root. Null if none covers the entry yet."""
    holds: bool


class Stretch(Parameters):
    after: Id = 0
    """Only entries with a greater id."""
    before: Id | None = None
    order: Order = "oldest"


class Matching(Parameters):
    type: list[str] = []
    """Any of these."""
    tag: list[str] = []
    """All of these."""


class EventQuery(Given):
    match: Many[Match] = Field(min_length=1, max_length=limits.QUERY_TERMS)
    """An entry that matches any of these is given."""


def _header(call: Call, seq: int) -> CommitRecord:
    if not seq:
        raise not_found("commit 0", "Count from 1.")
    return call.sdk.as_of(seq).frame.window.commit


def _commit(header: CommitRecord) -> Commit:
    return Commit.of(header, time=header.moment, meta=frozen_json(header.meta or "{}"))


def _events(call: Call, query: ledger_core.Query | None, stretch: Stretch, pager: Pager) -> PageAtCut[Entry]:
    cut, newest = pager.cut(), stretch.order == "newest"
    after, before = stretch.after, cut.last_id + 1 if stretch.before is None else min(stretch.before, cut.last_id + 1)
    if pager.place is not None:
        after, before = (after, pager.place) if newest else (pager.place, before)
    read = call.sdk.events.read(query, after=after, before=before, limit=pager.limit + 1, backwards=newest)
    found, cursor = pager.take(read, lambda entry: entry.id)
    return PageAtCut[Entry](items=shown_entries(call, found), next=cursor, cut=Cut.of(cut))


@routes.get("/events", Permission.READ)
def list_events(
    call: Call, matching: Query[Matching], stretch: Query[Stretch], at: Query[Recorded], paging: Query[Paging]
) -> PageAtCut[Entry]:
    """List entries by type and tag.
    Every entry is an event. To follow the log, read to the end, then ask again with `after` set to `cut.last_id`.
    """
    return _events(call, ledger_core.Query(matching.type, matching.tag), stretch, Pager(call, paging, at))


@routes.post("/events/query", Permission.READ)
def query_events(
    call: Call, given: EventQuery, stretch: Query[Stretch], at: Query[Recorded], paging: Query[Paging]
) -> PageAtCut[Entry]:
    """List entries by a query with alternatives and data.
    The same list can be a transaction's `fail_if`.
    """
    return _events(call, any_of(call, given.match), stretch, Pager(call, paging, at))


@routes.get("/commits", Permission.READ)
def list_commits(call: Call, at: Query[Recorded], paging: Query[Paging]) -> PageAtCut[Commit]:
    """List the commits, newest first."""
    pager = Pager(call, paging, at)
    cut = pager.cut()
    headers = (item.header for item in journal.commits_before(cut.frame, pager.place, pager.limit + 1))
    found, cursor = pager.take(headers, lambda header: header.seq)
    return PageAtCut[Commit](items=list(map(_commit, found)), next=cursor, cut=Cut.of(cut))


@routes.get("/commits/{seq}", Permission.READ)
def get_commit(call: Call, seq: Id) -> Commit:
    """Read a commit's header."""
    return _commit(_header(call, seq))


@routes.get("/commits/{seq}/entries", Permission.READ)
def list_commit_entries(call: Call, seq: Id, paging: Query[Paging]) -> PageAtCut[Entry]:
    """List a commit's entries."""
    header = _header(call, seq)
    return _events(call, None, Stretch(after=header.position), Pager(call, paging, Recorded(as_of=str(seq))))


@routes.get("/entries/{entry}", Permission.READ)
def get_entry(call: Call, entry: Id) -> Entry:
    """Read one entry."""
    return shown_entry(call, call.sdk.entry(entry))


@routes.get("/entries/{entry}/inclusion", Permission.READ)
def prove_inclusion(call: Call, entry: Id) -> Inclusion:
    """Prove that an entry is in the log."""
    index = call.sdk.entry(entry).id
    proof = journal.inclusion(call.sdk.head().frame, index)
    leaf_hash, root, *path = (b64encode(digest).decode() for digest in (proof.leaf_hash, proof.root, *proof.path))
    note = proof.checkpoint and proof.checkpoint.note
    return Inclusion.of(
        proof, leaf=proof.leaf.decode(), leaf_hash=leaf_hash, index=index, path=path, root=root, checkpoint=note
    )
