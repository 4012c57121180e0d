"""The writes that a transaction or a branch takes."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from ledger_core import Event, LedgerError
from ledger_core.errors import invalid_argument
from ledger_core.transactions.drafts import NO_VALUE
from ledger_core.transactions.transaction import Writes
from workbench.api.calls import Call
from workbench.api.shapes import Given, GivenJson, GivenObject, Id, Many
from workbench.api.values import Identified, given_ref, given_value

MOST_WRITES = 10_000


class _Claim(Given):
    entity: str | Identified
    """Its address, or its type and identity."""
    meta: GivenObject | None = None
    """`source`, `confidence`, `valid_from`, `valid_to` and any JSON of your own, over the transaction's."""
    tags: Many[str] = []

    def subject(self, call: Call, field: str) -> tuple[str, object, str]:
        """The field's full name, the entity, and the field's type."""
        ref = given_ref(call.schema, self.entity)
        predicate = call.schema.predicate(field, call.schema.entity_at(ref.address))
        return predicate.name, ref, predicate.field.type


class GiveValue(_Claim):
    """`set` is for a single field, and `add` for a multi field."""

    op: Literal["set", "add"]
    field: str
    value: Any

    def apply(self, call: Call, tx: Writes) -> None:
        field, ref, kind = self.subject(call, self.field)
        write = tx.set if self.op == "set" else tx.add
        write(field, ref, given_value(call.schema, kind, self.value), meta=self.meta, tags=self.tags)


class RemoveValue(_Claim):
    """Says that a field's values stopped being true."""

    op: Literal["remove"]
    field: str
    value: Any = None
    """Only this value. Leave it out for all of them."""
    own_source: bool = False
    """Ends only claims from the same source."""

    def apply(self, call: Call, tx: Writes) -> None:
        field, ref, kind = self.subject(call, self.field)
        value = given_value(call.schema, kind, self.value) if "value" in self.model_fields_set else NO_VALUE
        tx.remove(field, ref, value, own_source=self.own_source, meta=self.meta, tags=self.tags)


class CreateEntity(_Claim):
    op: Literal["create"]

    def apply(self, call: Call, tx: Writes) -> None:
        tx.create(given_ref(call.schema, self.entity), meta=self.meta, tags=self.tags)


class DeleteEntity(_Claim):
    op: Literal["delete"]
    own_source: bool = False

    def apply(self, call: Call, tx: Writes) -> None:
        tx.delete(given_ref(call.schema, self.entity), own_source=self.own_source, meta=self.meta, tags=self.tags)


class _Amendment(Given):
    claim: Id
    reason: str
    meta: GivenObject | None = None


class AmendClaim(_Amendment):
    """`retract` says that a claim should never have been made, and `reinstate` writes a retracted one anew."""

    op: Literal["retract", "reinstate"]

    def apply(self, call: Call, tx: Writes) -> None:
        (tx.retract if self.op == "retract" else tx.reinstate)(self.claim, reason=self.reason, meta=self.meta)


class CorrectClaim(_Amendment):
    """Retracts a claim and writes its replacement: two entries."""

    op: Literal["correct"]
    value: Any = None
    """Leave it out if only `instead` was wrong."""
    instead: GivenObject | None = None
    """The right `source`, `valid_from` or `valid_to`."""

    def apply(self, call: Call, tx: Writes) -> None:
        claim = call.sdk.entry(self.claim)
        if self.instead and self.value is None:
            tx.correct(claim, None, reason=self.reason, meta=self.meta, instead=self.instead)
            return
        if (predicate := call.schema.predicates.get(claim.predicate or "")) is None:
            raise invalid_argument(f"Entry {claim.id} is not a claim about a field.", "Check its id.", claim.id)
        value = given_value(call.schema, predicate.field.type, self.value)
        tx.correct(claim, value, reason=self.reason, meta=self.meta, instead=self.instead)


class NewEvent(Given):
    type: str
    """Neither a field's name nor one that starts with $: those are the ledger's own."""
    tags: Many[str] = []
    data: GivenJson = {}

    def event(self) -> Event:
        return Event(self.type, self.tags, self.data)


class AppendEvent(NewEvent):
    op: Literal["append"]

    def apply(self, call: Call, tx: Writes) -> None:
        tx.append(self.event())


class _Revision(Given):
    id: str
    """The document's URI."""
    parent: str | None = None
    """The hash of the revision that must still be the last."""


class SetDocument(_Revision):
    op: Literal["set_document"]
    envelope: GivenObject

    def apply(self, call: Call, tx: Writes) -> None:
        tx.documents.set(self.id, self.envelope, parent=self.parent)


class PatchDocument(_Revision):
    op: Literal["patch_document"]
    ops: Many[GivenObject]

    def apply(self, call: Call, tx: Writes) -> None:
        tx.documents.patch(self.id, self.ops, parent=self.parent)


class DeleteDocument(_Revision):
    op: Literal["delete_document"]

    def apply(self, call: Call, tx: Writes) -> None:
        tx.documents.delete(self.id, parent=self.parent)


Write = Annotated[
    GiveValue
    | RemoveValue
    | CreateEntity
    | DeleteEntity
    | AmendClaim
    | CorrectClaim
    | AppendEvent
    | SetDocument
    | PatchDocument
    | DeleteDocument,
    Field(discriminator="op"),
]


class SomeWrites(Given):
    writes: Many[Write] = Field(min_length=1, max_length=MOST_WRITES)
    meta: GivenObject | None = None
    """Its `source`, `confidence`, `valid_from` and `valid_to` are the defaults of each claim."""


def apply_all(call: Call, tx: Writes, writes: Sequence[Write]) -> None:
    for index, write in enumerate(writes):
        try:
            write.apply(call, tx)
        except LedgerError as error:
            raise error.at(f"writes[{index}]") from None
