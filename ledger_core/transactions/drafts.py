"""From a caller's arguments to a draft entry, refusing whatever the schema does not admit."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, invalid_value, shown
from ledger_core.events.queries import Event, checked_names
from ledger_core.facts.views import checked_confidence
from ledger_core.log.entries import CLAIM_META_KEYS
from ledger_core.log.records import ADD, EVENT, REMOVE, SET, SYSTEM_PREFIX, Record
from ledger_core.schema.model import Predicate, Schema
from ledger_core.values import times
from ledger_core.values.json import canonical_json
from ledger_core.values.refs import Ref
from ledger_core.values.text import checked_label

Meta = Mapping[str, Any]
Tags = Iterable[object]

NO_VALUE: Any = object()


@dataclass(frozen=True, slots=True)
class Attribution:
    """The metadata that the core reads, and the rest as JSON text."""

    source: str | None = None
    valid_from: int | None = None
    valid_to: int | None = None
    confidence: float | None = None
    rest: str | None = None

    def overlaid(self, meta: Meta | None) -> "Attribution":
        """These as defaults under another entry's own metadata."""
        if not isinstance(meta, Mapping | None):
            raise invalid_value(meta, "metadata", "Pass a dict.")
        meta = {**json.loads(self.rest), **(meta or {})} if self.rest else meta or {}
        own = Attribution(
            _key(meta, "source", self.source, lambda source: checked_label(source, "The source")),
            _key(meta, "valid_from", self.valid_from, times.written),
            _key(meta, "valid_to", self.valid_to, times.written),
            _key(meta, "confidence", self.confidence, checked_confidence),
            _meta_text({key: value for key, value in meta.items() if key not in CLAIM_META_KEYS}),
        )
        if own.valid_from is not None:
            check_period(own.valid_from, own.valid_to)
        return own

    def commit_meta(self, meta: Meta | None) -> str | None:
        periods = {"valid_from": self.valid_from, "valid_to": self.valid_to}
        spelled = {key: times.to_text(instant) for key, instant in periods.items() if instant is not None}
        return _meta_text({**(meta or {}), **spelled})


def _key(meta: Meta, key: str, default: Any, check: Any) -> Any:
    if key not in meta:
        return default
    try:
        return None if meta[key] is None else check(meta[key])
    except LedgerError as error:
        raise error.at(f"meta[{key!r}]") from None


def _meta_text(meta: Meta) -> str | None:
    try:
        return canonical_json(meta, limits.META_CHARS) if meta else None
    except LedgerError as error:
        raise error.at("meta") from None


def check_period(start: int, end: int | None) -> None:
    if end is not None and end <= start:
        raise LedgerError(
            ErrorCode.INVALID_VALUE,
            f"valid_to ({times.to_text(end)}) is not after valid_from ({times.to_text(start)}).",
            value=times.to_datetime(end),
            expected="a later time",
            remedy="Give a later valid_to, or an earlier valid_from, which defaults to the commit's time.",
        )


def tags_text(tags: Tags, besides: str | None = None) -> str | None:
    names = [name for name in checked_names(tags, "tag") if name != besides] if tags else None
    if reserved := [name for name in names or () if name.startswith(SYSTEM_PREFIX)]:
        raise invalid_argument(f"The tag {shown(reserved[0])} is reserved for the ledger.", "Leave out the $.")
    return canonical_json(names) if names else None


def claim_draft(
    kind: str, name: str, address: str, given: Attribution, tags: Tags = (), own_source: bool = False
) -> Record:
    draft = Record(
        kind,
        name,
        address,
        None,
        None,
        given.source,
        given.valid_from,
        given.valid_to,
        given.confidence,
        True if own_source else None,
    )
    if given.rest or tags:
        draft.meta, draft.tags = given.rest, tags_text(tags, address)
    return draft


def with_text(draft: Record, predicate: Predicate, text: str) -> Record:
    if predicate.field.target is None:
        draft.value = text
    else:
        draft.target = text
    return draft


def field_draft(
    schema: Schema,
    kind: str,
    field: object,
    subject: object,
    value: object,
    given: Attribution,
    tags: Tags,
    own_source: bool = False,
) -> Record:
    if type(subject) is Ref and (known := schema.spelled.get((subject.entity, str(field)))):
        address, predicate = subject.address, known
    else:
        address = schema.address_of(subject)
        predicate = schema.predicate(field, schema.entity_at(address))
    if kind != (right := ADD if predicate.multi else SET) and kind != REMOVE:
        raise LedgerError(
            ErrorCode.WRONG_CARDINALITY,
            f"{predicate.name} is a {predicate.field.cardinality} field, so it does not take {kind}.",
            value=predicate.name,
            expected=right,
            remedy=f"Call {right}.",
        )
    draft = claim_draft(kind, predicate.name, address, given, tags, own_source)
    return draft if value is NO_VALUE else with_text(draft, predicate, schema.encode(predicate, value))


def event_draft(schema: Schema, event: Event) -> Record:
    if not isinstance(event, Event):
        raise invalid_value(event, "an Event", "Make one with Event(type, tags=…, data=…).")
    prefix, _, name = event.type.partition(":")
    of_claims = event.type in schema.predicates or (name == "exists" and schema.find_entity(prefix))
    if event.type.startswith(SYSTEM_PREFIX) or of_claims:
        message = f"The event type {shown(event.type)} is reserved for {'claims' if of_claims else 'the ledger'}."
        raise invalid_argument(message, "Choose another type.", event.type)
    try:
        return Record(EVENT, event.type, value=canonical_json(event.data), tags=tags_text(event.tags))
    except LedgerError as error:
        raise error.at(f"The data of the event {shown(event.type)}") from None
