"""Entries as answers show them, and the queries that match them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any, Literal

import ledger_core
from ledger_core import LedgerError, limits
from ledger_core.log.authorship import Act
from ledger_core.log.entries import CLAIM_META_KEYS
from ledger_core.log.records import CLAIM_KINDS, EVENT
from ledger_core.log.streams import batches
from ledger_core.schema.model import Schema
from workbench.api.calls import Call
from workbench.api.numbers import Fraction
from workbench.api.shapes import Actor, Given, GivenObject, Instant, Json, Many, Shown
from workbench.api.values import given_value

_SAME_AS_IN_JSON = ("string", "keyword", "bool", "json", "ref")


class Authorship(Shown):
    act: Act
    makers: list[Actor]
    """Who wrote, drafted or imported it. Nobody, if a rule proposed it."""
    approvers: list[Actor]
    """Who merged, accepted or kept it."""
    policy_of: Actor | None
    """If a policy accepted it: who set that policy."""
    branch: str | None


class Entry(Shown):
    id: int
    """Its position in the log."""
    seq: int
    time: Instant
    actor: Actor
    """Who wrote its commit."""
    authorship: Authorship | None
    """Who made and who approved a claim or a retraction. Null for an event and for a draft."""
    kind: Literal["create", "set", "add", "remove", "delete", "retract", "event"]
    type: str
    """A claim's `entity:field`, or an event's type."""
    tags: list[str]
    entity: str | None
    """The address of what it is about."""
    value: Any
    data: Json
    """An event's data."""
    source: str | None
    confidence: float | None
    valid_from: Instant | None
    valid_to: Instant | None
    own_source: bool
    retracts: int | None
    replaces: int | None
    """The claim that it corrects or reinstates."""
    decision: int | None
    """The decision that accepted it."""
    reason: str | None
    meta: Json
    """Your own metadata: its commit's, with its own on top."""


class Match(Given):
    """Matches an entry that has any of the types, all of the tags and all of the data."""

    types: Many[str] = []
    tags: Many[str] = []
    """An entity's address is a tag of each of its entries."""
    data: GivenObject = {}
    """Members of an event's data. A claim has `op` and `value`, and a retraction `op`, `retracts` and `reason`."""

    def queries(self, schema: Schema) -> Iterator[ledger_core.Query]:
        """A decimal or a date is a string here and not in the ledger, so `value` is also read as each field's type."""
        yield ledger_core.Query(self.types, self.tags, self.data)
        value, fields = self.data.get("value"), defaultdict(list)
        for name, predicate in schema.predicates.items():
            if predicate.field.type not in _SAME_AS_IN_JSON and (name in self.types or not self.types):
                fields[predicate.field.type].append(name)
        for kind, names in fields.items():
            try:
                typed = given_value(schema, kind, Fraction(repr(value)) if isinstance(value, float) else value)
                schema.encode(schema.predicates[names[0]], typed)
            except LedgerError:
                continue
            for some in batches(names, limits.TAGS):
                yield ledger_core.Query(some, self.tags, self.data | {"value": typed})


def shown_entry(call: Call, entry: ledger_core.Entry) -> Entry:
    return shown_entries(call, [entry])[0]


def _shown(call: Call, entry: ledger_core.Entry, authorship: ledger_core.Authorship | None) -> Entry:
    return Entry.of(
        entry,
        authorship=authorship and Authorship.of(authorship),
        entity=entry.record.entity,
        value=call.value(entry.type, entry.value),
        data=entry.data if entry.kind == EVENT else None,
        valid_from=entry.valid_from if entry.kind in CLAIM_KINDS else None,
        meta={key: item for key, item in entry.meta.items() if entry.kind == EVENT or key not in CLAIM_META_KEYS},
    )


def shown_entries(call: Call, entries: Iterable[ledger_core.Entry]) -> list[Entry]:
    each = list(entries)
    authors = call.sdk.authorship(entry for entry in each if entry.kind != EVENT)
    return [_shown(call, entry, authors.get(entry.id)) for entry in each]


def any_of(call: Call, matches: Sequence[Match] | None) -> ledger_core.Query | None:
    return reduce(or_, (query for item in matches for query in item.queries(call.schema))) if matches else None
