"""Entries as answers show them, and the queries that match them."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any, Literal

import ledger_core
from ledger_core.log.entries import CLAIM_META_KEYS
from ledger_core.log.records import CLAIM_KINDS, EVENT
from workbench.api.calls import Call
from workbench.api.shapes import Actor, Given, GivenObject, Instant, Json, Shown


class Entry(Shown):
    id: int
    """Its position in the log."""
    seq: int
    time: Instant
    actor: Actor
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

    types: list[str] = []
    tags: list[str] = []
    """An entity's address is a tag of each of its entries."""
    data: GivenObject = {}


def shown_entry(call: Call, entry: ledger_core.Entry) -> Entry:
    return Entry.of(
        entry,
        entity=entry.record.entity,
        value=call.value(entry.type, entry.value),
        data=entry.data if entry.kind == EVENT else None,
        valid_from=entry.valid_from if entry.kind in CLAIM_KINDS else None,
        meta={key: item for key, item in entry.meta.items() if entry.kind == EVENT or key not in CLAIM_META_KEYS},
    )


def shown_entries(call: Call, entries: Iterable[ledger_core.Entry]) -> list[Entry]:
    return [shown_entry(call, entry) for entry in entries]


def any_of(matches: Sequence[Match] | None) -> ledger_core.Query | None:
    return reduce(or_, (ledger_core.Query(item.types, item.tags, item.data) for item in matches)) if matches else None
