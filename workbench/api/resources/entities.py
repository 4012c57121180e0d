"""Entities at any cut. An address goes in the query string, where no key can be mistaken for a path."""

from collections.abc import Iterator
from typing import Any

from ninja import Query
from pydantic import Field

import ledger_core
from ledger_core import Ref, Snapshot
from ledger_core.errors import invalid_argument, shown
from ledger_core.facts import listing, search, summaries
from ledger_core.facts.biographies import Biography, TimelineFilter
from ledger_core.facts.snapshots import ref_of
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.values.conversions import from_text
from ledger_core.values.folding import folded
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.cuts import At, Cut, Recorded
from workbench.api.errors import not_found
from workbench.api.paging import Order, PageAtCut, Pager, Paging
from workbench.api.resources.entries import Entry, shown_entries
from workbench.api.routing import Routes
from workbench.api.shapes import Parameters, Shown
from workbench.api.values import shown_identity, shown_value

routes = Routes("Entities")


class Entity(Shown):
    address: str
    type: str
    identity: dict[str, Any]
    fields: dict[str, Any]
    """Every field: null if it is unset, and a list for a multi field."""


class Supply(Shown):
    value: Any
    claims: list[Entry]


class EntityInFull(Entity):
    provenance: dict[str, list[Supply]]
    """For each field, its current values with the claims that give them."""
    disagreements: dict[str, list[Entry]]
    """For each single field on which sources differ, every source's last standing claim."""
    unsupported: list[int]
    """The claims in `provenance` that were accepted and have lost their support."""
    cut: Cut


class Hit(Shown):
    address: str
    type: str
    label: str
    exists: bool
    """Whether it exists at the cut's valid instant."""


class TypeCount(Shown):
    type: str
    count: int
    exact: bool
    """If not, there are at least that many."""


class Which(Parameters):
    address: str | None = None
    """As answers give it, such as `company/code=A1`."""
    type: str | None = None
    """With `identity`, in place of an address."""
    identity: list[str] = []
    """`NAME=VALUE`, once for each part of the identity."""

    def ref(self, schema: Schema) -> Ref:
        if self.address is not None and self.type is None and not self.identity:
            return schema.parse_ref(self.address)
        if self.address is not None or self.type is None:
            raise invalid_argument("The parameters do not name one entity.", "Give address, or type and identity.")
        entity, texts = schema.entity(self.type), dict(_pairs("identity", self.identity))
        if len(texts) < len(self.identity):
            raise invalid_argument("The parameter identity names one part twice.", "Give each part once.")
        parts = entity.identity_named
        return entity.ref(
            {key: from_text(parts[key].type, text) if key in parts else text for key, text in texts.items()}
        )


class Filters(Parameters):
    where: list[str] = Field([], max_length=20)
    """`FIELD=VALUE`: it has this current value. A reference is given by its address."""
    contains: list[str] = Field([], max_length=20)
    """`FIELD=TEXT`: a current value holds this text, whatever its case and accents."""
    has: list[str] = Field([], max_length=20)
    """A field that is set."""
    lacks: list[str] = Field([], max_length=20)
    """A field that is unset."""

    def each(self, schema: Schema, entity: EntityDef) -> Iterator[listing.Filter]:
        tests: list[tuple[listing.Test, str, str]] = [("is", *pair) for pair in _pairs("where", self.where)]
        tests += [("contains", name, folded(text)) for name, text in _pairs("contains", self.contains)]
        tests += [("set", name, "") for name in self.has]
        tests += [("unset", name, "") for name in self.lacks]
        for test, name, text in tests:
            if name in entity.identity_named:
                remedy = "Read one entity by its identity at /entity, or look for keys at /search."
                raise invalid_argument(f"{name} is part of an identity, not a field.", remedy, name)
            predicate = schema.predicate(name, entity)
            canonical = schema.encode(predicate, from_text(predicate.field.type, text)) if test == "is" else text
            yield listing.Filter(predicate, test, canonical)


def _pairs(parameter: str, texts: list[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        name, sign, value = text.partition("=")
        if not sign:
            raise invalid_argument(f"The parameter {parameter} is {shown(text)}.", "Write it as NAME=VALUE.", text)
        yield name, value


def _shown(schema: Schema, snapshot: Snapshot) -> Entity:
    ref = ref_of(snapshot)
    entity = schema.entity_at(ref.address)
    fields = {item.name: shown_value(item.type, snapshot[item.name]) for item in entity.fields}
    return Entity(address=ref.address, type=entity.name, identity=shown_identity(entity, ref), fields=fields)


def _page(cut: ledger_core.Cut, found: list[Snapshot], cursor: str | None) -> PageAtCut[Entity]:
    return PageAtCut[Entity](items=[_shown(cut.schema, item) for item in found], next=cursor, cut=Cut.of(cut))


@routes.get("/entities", Permission.READ)
def list_entities(
    call: Call, type: str, filters: Query[Filters], at: Query[At], paging: Query[Paging]
) -> PageAtCut[Entity]:
    """List the entities of a type, in order of address."""
    pager = Pager(call, paging, at)
    cut, after = pager.cut(), pager.place or ""
    entity, frame = cut.schema.entity(type), cut.frame
    tests = list(filters.each(cut.schema, entity))
    if at.branch is None:
        states, resume = listing.page(frame, entity, tests, after, pager.limit)
        cursor = pager.cursor(resume)
    else:
        passing = (state for state in frame.existing(entity, after) if all(test.passes(state) for test in tests))
        states, cursor = pager.take(passing, lambda state: state.address)
    return _page(cut, list(map(frame.snapshot, states)), cursor)


@routes.get("/entity", Permission.READ)
def get_entity(call: Call, which: Query[Which], at: Query[At]) -> EntityInFull:
    """Read one entity, with who said what about it.
    If it does not exist at the cut, the error's `value` is its address.
    """
    cut = at.resolve(call)
    if (snapshot := cut.get(ref := which.ref(cut.schema))) is None:
        raise not_found(f"{ref.address} at this cut", "Its history shows whether it ever existed.", ref.address)
    fields = cut.schema.entity_at(ref.address).fields
    supplies = {item: Snapshot.provenance(snapshot, item.name) for item in fields}
    accepted = [claim for each in supplies.values() for item in each for claim in item.claims if claim.decision]
    return EntityInFull.of(
        _shown(cut.schema, snapshot),
        provenance={
            field.name: [
                Supply(value=shown_value(field.type, s.value), claims=shown_entries(call, s.claims)) for s in each
            ]
            for field, each in supplies.items()
        },
        disagreements={name: shown_entries(call, each) for name, each in Snapshot.disagreements(snapshot).items()},
        unsupported=cut.unsupported(accepted) if accepted else [],
        cut=cut,
    )


@routes.get("/entity/history", Permission.READ)
def list_history(
    call: Call,
    which: Query[Which],
    at: Query[Recorded],
    paging: Query[Paging],
    field: str | None = None,
    source: str | None = None,
    actor: str | None = None,
    order: Order = "oldest",
) -> PageAtCut[Entry]:
    """List an entity's claims and retractions, whatever their valid time.
    `actor` is a permanent id.
    """
    pager = Pager(call, paging, at)
    cut = pager.cut()
    address = which.ref(cut.schema).address
    predicate = field and cut.schema.predicate(field, cut.schema.entity_at(address)).name
    records = Biography.of(cut.frame, address).timeline(TimelineFilter(predicate, source, actor))
    found, cursor = pager.take_sorted(records, lambda record: record.id, order)
    return PageAtCut[Entry](items=shown_entries(call, cut.frame.entries(found)), next=cursor, cut=Cut.of(cut))


@routes.get("/entity/referrers", Permission.READ)
def list_referrers(
    call: Call, which: Query[Which], at: Query[At], paging: Query[Paging], field: str | None = None
) -> PageAtCut[Entity]:
    """List the entities that refer to one, in order of address.
    `field` is written as `entity:field`.
    """
    pager = Pager(call, paging, at)
    cut = pager.cut()
    rest = cut.referrers(which.ref(cut.schema), field, after=pager.place or "")
    return _page(cut, *pager.take(rest, lambda item: item.__address__))


class Search(Parameters):
    text: str
    type: str | None = None
    limit: int = Field(20, ge=1, le=200)


@routes.get("/search", Permission.READ)
def search_entities(call: Call, wanted: Query[Search], at: Query[Recorded]) -> PageAtCut[Hit]:
    """Find entities by key or by any part of their label.
    It gives the best matches, in one page.
    """
    cut = at.resolve(call)
    hits = search.search(cut.frame, wanted.text, wanted.limit, cut.schema.entity(wanted.type) if wanted.type else None)
    items = [Hit.of(hit.name, address=hit.ref.address, type=hit.ref.entity) for hit in hits]
    return PageAtCut[Hit](items=items, cut=Cut.of(cut))


@routes.get("/entities/counts", Permission.READ)
def count_entities(call: Call, at: Query[At]) -> PageAtCut[TypeCount]:
    """Count the entities of each type."""
    cut = at.resolve(call)
    counts = summaries.headcounts(cut.frame)
    items = [TypeCount(type=name, count=item.number, exact=item.exact) for name, item in counts.items()]
    return PageAtCut[TypeCount](items=items, cut=Cut.of(cut))
