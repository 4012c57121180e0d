"""Writing: all or nothing, under a condition, and once however often it is sent."""

from pydantic import Field

import ledger_core
from ledger_core import limits
from ledger_core.errors import invalid_argument
from workbench.accounts.access import Permission
from workbench.api.calls import Call, IdempotencyKey
from workbench.api.resources.differences import DocumentChange, EntityChange, shown_change
from workbench.api.resources.entries import Match, any_of
from workbench.api.resources.writes import SomeWrites, apply_all
from workbench.api.routing import Routes
from workbench.api.shapes import Id, Instant, Many, Shown

routes = Routes("Transactions")


class Transaction(SomeWrites):
    fail_if: Many[Match] | None = Field(None, min_length=1, max_length=limits.QUERY_TERMS)
    """Nothing is written if an entry later than `after` matches any of these."""
    after: Id | None = None
    """The `last_id` of the cut that you read. Without it, any entry counts."""


class Receipt(Shown):
    seq: int
    """Its commit, or the head if there was nothing to write."""
    time: Instant
    entry_ids: list[int]
    repeated: bool
    """Whether an earlier request with the same idempotency key did the writing."""


class TransactionPreview(Shown):
    entities: list[EntityChange]
    documents: list[DocumentChange]


def _begun(call: Call, given: Transaction, key: str | None = None) -> ledger_core.Transaction:
    if given.after is not None and given.fail_if is None:
        raise invalid_argument("after means nothing without fail_if.", "Give fail_if too.")
    tx = call.sdk.transaction(
        meta=given.meta, fail_if=any_of(call, given.fail_if), after=given.after, idempotency_key=key
    )
    apply_all(call, tx, given.writes)
    return tx


@routes.post("/transactions", Permission.WRITE)
def commit_transaction(call: Call, given: Transaction, key: IdempotencyKey) -> Receipt:
    """Commit claims, retractions, events and document revisions together."""
    return Receipt.of(_begun(call, given, call.commit_key(key)).commit())


@routes.post("/transactions/preview", Permission.WRITE)
def preview_transaction(call: Call, given: Transaction) -> TransactionPreview:
    """See what a transaction would change.
    Nothing is written, and its condition is not tested.
    """
    tx, before = _begun(call, given), call.sdk.head()
    after = before.preview(tx)
    return TransactionPreview(
        entities=[shown_change(call, change) for change in before.diff(after)],
        documents=list(map(DocumentChange.of, before.documents.diff(after.documents))),
    )
