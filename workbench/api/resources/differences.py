"""What differs between two cuts."""

from typing import Any, Literal

from ninja import Query
from pydantic import Field

import ledger_core
from ledger_core.errors import invalid_argument
from ledger_core.facts.comparisons import Comparison
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.cuts import Cut, checked_choice, pinned
from workbench.api.paging import Page, Pager, Paging
from workbench.api.routing import Routes
from workbench.api.shapes import Json, Parameters, Shown
from workbench.ledgers.cuts import CutChoice

routes = Routes("Differences")
Change = Literal["added", "removed", "changed"]


class Between(Parameters):
    start: str | None = Field(None, alias="from")
    """The earlier cut: a commit's number, or a recorded date or time. By default the head."""
    to: str | None = None
    """The later cut. By default the head."""
    from_valid_at: str | None = None
    to_valid_at: str | None = None
    view: str | None = None
    """For both cuts."""
    branch: str | None = None
    """Instead of two cuts: the ledger without this branch's drafts, and with them."""

    def _choices(self) -> list[CutChoice]:
        return [
            checked_choice(("from", self.start), ("from_valid_at", self.from_valid_at), self.view),
            checked_choice(("to", self.to), ("to_valid_at", self.to_valid_at), self.view),
        ]

    def pins(self, call: Call) -> list[CutChoice]:
        return [pinned(call, choice) for choice in self._choices()] if self.branch is None else []

    def resolve(self, call: Call) -> list[ledger_core.Cut]:
        if self.branch is None:
            return [choice.resolve(call.sdk) for choice in self._choices()]
        if self.start or self.to or self.from_valid_at or self.to_valid_at or self.view:
            raise invalid_argument("branch names both cuts already.", "Give it without a time or a view.")
        return list(call.sdk.branches.get(self.branch).cuts())


class FieldChange(Shown):
    field: str
    old: Any
    new: Any
    correction: bool
    """True if the older value proved a mistake, and false if the world changed."""
    seq: int | None
    """The commit that brought the change, where one did."""


class EntityChange(Shown):
    entity: str
    change: Change
    correction: bool
    seq: int | None
    fields: list[FieldChange]


class Difference(Shown):
    op: Literal["add", "remove", "replace"]
    path: str
    old: Json
    new: Json


class DocumentChange(Shown):
    id: str
    change: Change
    differences: list[Difference]


class _TwoCuts(Shown):
    from_cut: Cut
    to_cut: Cut


class EntityDiff(_TwoCuts, Page[EntityChange]):
    pass


class DocumentDiff(_TwoCuts, Page[DocumentChange]):
    pass


class DiffCounts(_TwoCuts):
    added: int
    removed: int
    changed: int


def shown_change(call: Call, change: ledger_core.EntityChange) -> EntityChange:
    prefix, fields = change.ref.address.partition("/")[0], []
    for item in change.fields:
        name = f"{prefix}:{item.field}"
        fields.append(FieldChange.of(item, old=call.value(name, item.old), new=call.value(name, item.new)))
    return EntityChange.of(change, entity=change.ref.address, fields=fields)


@routes.get("/diff", Permission.READ)
def diff_entities(
    call: Call, between: Query[Between], paging: Query[Paging], change: Change | None = None
) -> EntityDiff:
    """List the entities that differ, in order of address."""
    pager = Pager(call, paging, between)
    old, new = pager.cuts()
    rest = Comparison(old.frame, new.frame).changes(change or "", pager.place or "")
    found, cursor = pager.take(rest, lambda item: item.ref.address)
    items = [shown_change(call, item) for item in found]
    return EntityDiff(items=items, next=cursor, from_cut=Cut.of(old), to_cut=Cut.of(new))


@routes.get("/diff/counts", Permission.READ)
def count_differences(call: Call, between: Query[Between]) -> DiffCounts:
    """Count the entities that differ."""
    old, new = between.resolve(call)
    counts = Comparison(old.frame, new.frame).counts()
    return DiffCounts(**counts, from_cut=Cut.of(old), to_cut=Cut.of(new))


@routes.get("/diff/documents", Permission.READ)
def diff_documents(call: Call, between: Query[Between], paging: Query[Paging]) -> DocumentDiff:
    """List the documents that differ, in order of id.
    Documents have recorded time only.
    """
    pager = Pager(call, paging, between)
    old, new = pager.cuts()
    found, cursor = pager.take(old.documents.diff(new.documents, after=pager.place or ""), lambda item: item.id)
    items = list(map(DocumentChange.of, found))
    return DocumentDiff(items=items, next=cursor, from_cut=Cut.of(old), to_cut=Cut.of(new))
