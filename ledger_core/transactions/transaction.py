"""Writes that are committed together, or not at all."""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256
from types import TracebackType
from typing import Self

import msgspec

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, invalid_value, shown
from ledger_core.events.queries import Event, Query
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry, Receipt
from ledger_core.log.records import ADD, CREATE, DELETE, EVENT, REMOVE, SET, Actor, Record
from ledger_core.schema.model import Schema
from ledger_core.storage.log import END
from ledger_core.transactions import amendments, drafts
from ledger_core.transactions.amendments import Write
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.documents import DocumentWrites
from ledger_core.transactions.drafts import NO_VALUE, Attribution, Meta, Tags
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.transactions.previews import preview
from ledger_core.transactions.settling import append_writes, require_attachments, validate_ahead
from ledger_core.values.text import checked_label

_UNATTRIBUTED = Attribution()


def checked_position(position: object, name: str) -> int:
    if type(position) is not int or not 0 <= position <= END:
        raise invalid_argument(f"{name} is {shown(position)}.", "Pass a whole number from 0 up.", position)
    return position


def _is_event(write: Write) -> bool:
    return isinstance(write, Record) and write.kind == EVENT


class Writes:
    """A transaction, but for its preview, which needs the layers above."""

    def __init__(
        self,
        ledger: Ledger,
        actor: Actor,
        meta: Meta | None = None,
        fail_if: Query | None = None,
        after: int | None = None,
        idempotency_key: str | None = None,
        *,
        shared_meta_per_entry: bool = False,
    ) -> None:
        if fail_if is not None and not isinstance(fail_if, Query):
            raise invalid_value(fail_if, "a Query", "Make one with Query(types=…, tags=…).")
        if after is not None and fail_if is None:
            raise invalid_argument("after means nothing without fail_if.", "Pass fail_if=Query(…) too.")
        shared = _UNATTRIBUTED if meta is None else _UNATTRIBUTED.overlaid(meta)
        self._ledger = ledger
        self._defaults = replace(shared, rest=None) if shared.rest and not shared_meta_per_entry else shared
        self._terms = Terms(
            actor,
            shared.commit_meta(meta) if meta else None,
            None if idempotency_key is None else checked_label(idempotency_key, "The idempotency key"),
            None,
            fail_if,
            0 if after is None else checked_position(after, "after"),
        )
        self._schema = ledger.last_seen_schema
        self._writes: list[Write] = []
        self._open = True
        self._receipt: Receipt | None = None

    def set(self, field: object, ref: object, value: object, *, meta: Meta | None = None, tags: Tags = ()) -> None:
        self._field(SET, field, ref, value, meta, tags)

    def add(self, field: object, ref: object, value: object, *, meta: Meta | None = None, tags: Tags = ()) -> None:
        self._field(ADD, field, ref, value, meta, tags)

    def remove(
        self,
        field: object,
        ref: object,
        value: object = NO_VALUE,
        *,
        own_source: bool = False,
        meta: Meta | None = None,
        tags: Tags = (),
    ) -> None:
        """Says that a field's values, or one of them, stopped being true."""
        self._field(REMOVE, field, ref, value, meta, tags, own_source)

    def create(self, ref: object, *, meta: Meta | None = None, tags: Tags = ()) -> None:
        self._existence(CREATE, ref, meta, tags, False)

    def delete(self, ref: object, *, own_source: bool = False, meta: Meta | None = None, tags: Tags = ()) -> None:
        self._existence(DELETE, ref, meta, tags, own_source)

    def retract(self, claim: int | Entry, *, reason: str, meta: Meta | None = None) -> None:
        """Says that a claim should never have been made."""
        given = self._given(meta)
        self.hold(amendments.retraction(amendments.claim_of(self._ledger, claim), reason, given.source, given.rest))

    def correct(
        self, claim: int | Entry, value: object, *, reason: str, meta: Meta | None = None, instead: Meta | None = None
    ) -> None:
        """Retracts a claim and writes its replacement, with the same source, valid period and place.

        `instead` gives a `source`, `valid_from` or `valid_to` that was wrong. With it, a value of None stays as it is.
        """
        record = amendments.with_its_file(self._ledger, amendments.claim_of(self._ledger, claim))
        if value is None and instead:
            correction = amendments.same_value(record, reason, self._inherited(meta))
        else:
            correction = self._ledger.with_schema(amendments.correction, record, value, reason, self._inherited(meta))
        if instead:
            amendments.mended(correction.replacement, instead)
        self.hold(correction)

    def reinstate(self, claim: int | Entry, *, reason: str, meta: Meta | None = None) -> None:
        """Writes a retracted claim anew, with the same source, valid period and place."""
        record = amendments.with_its_file(self._ledger, amendments.claim_of(self._ledger, claim))
        self.hold(amendments.reinstatement(record, reason, self._inherited(meta)))

    @property
    def documents(self) -> DocumentWrites[None]:
        return DocumentWrites(self.hold)

    def append(self, events: Event | Iterable[Event]) -> None:
        schema = self._ledger.last_seen_schema
        each = [events] if isinstance(events, Event) else events
        for draft in [drafts.event_draft(schema, event) for event in each]:
            self.hold(draft)

    def _given(self, meta: Meta | None) -> Attribution:
        return self._defaults if meta is None else self._defaults.overlaid(meta)

    def _inherited(self, meta: Meta | None) -> str | None:
        given = _UNATTRIBUTED.overlaid(meta)
        if given != Attribution(rest=given.rest):
            message = "A corrected or reinstated claim keeps the original's source, confidence and valid period."
            raise invalid_argument(message, "To change those, pass them to correct as instead=.", meta)
        return given.rest

    def _field(
        self, kind: str, field: object, ref: object, value: object, meta: Meta | None, tags: Tags, own: bool = False
    ) -> None:
        given = self._defaults if meta is None else self._defaults.overlaid(meta)
        try:
            draft = drafts.field_draft(self._ledger.last_seen_schema, kind, field, ref, value, given, tags, own)
        except LedgerError:
            draft = self._ledger.with_schema(drafts.field_draft, kind, field, ref, value, given, tags, own)
        self.hold(draft)

    def _existence(self, kind: str, ref: object, meta: Meta | None, tags: Tags, own_source: bool) -> None:
        def draft(schema: Schema) -> Record:
            address = schema.address_of(ref)
            name = schema.entity_at(address).exists
            return drafts.claim_draft(kind, name, address, self._given(meta), tags, own_source)

        self.hold(self._ledger.with_schema(draft))

    def hold(self, write: Write) -> None:
        if not self._open:
            self._require_open()
        self._writes.append(write)

    def _require_open(self) -> None:
        if not self._open:
            raise LedgerError(ErrorCode.TRANSACTION_CLOSED, "The transaction has ended.", remedy="Begin another.")

    def laid_over(self, base: Frame) -> Frame:
        return preview(base, self._writes, self._terms.actor, self._terms.meta)

    def commit(self) -> Receipt:
        self._require_open()
        self._open = False
        self._receipt = self._deliver()
        self._writes = []
        return self._receipt

    def _deliver(self) -> Receipt:
        terms = self._terms
        if terms.key is not None:
            asked = msgspec.json.encode([terms.meta, self._writes], enc_hook=str)
            terms = msgspec.structs.replace(terms, content=sha256(asked).digest())
        validate_ahead(self._ledger, self._writes)
        commit, entry_ids, repeated = self._ledger.write(terms, self._build)
        return Receipt(commit.seq, commit.moment, tuple(entry_ids), repeated)

    def discard(self) -> None:
        self._open = False

    @property
    def receipt(self) -> Receipt:
        if self._receipt is None:
            raise invalid_argument("The transaction is not committed.", "Read its receipt after the with block.")
        return self._receipt

    def _build(self, batch: Batch) -> None:
        if self._ledger.settings(batch.frame).require_branches and not all(map(_is_event, self._writes)):
            message = "This ledger takes edits only through a branch. Nothing was written."
            raise LedgerError(ErrorCode.BRANCH_REQUIRED, message, remedy="Make them on a branch, and have it merged.")
        require_attachments(self._ledger, self._terms.meta)
        append_writes(self._ledger, batch, self._writes, self._schema)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        if error is None and self._open:
            self.commit()
        self.discard()
