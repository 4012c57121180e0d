"""Recording schema versions, and refusing those that would make old entries illegible."""

from dataclasses import dataclass

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, SystemType
from ledger_core.schema.changes import SchemaChange, schema_changes
from ledger_core.schema.json_form import schema_from_json
from ledger_core.schema.model import EntityDef, FieldDef, Schema
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms


@dataclass(frozen=True, slots=True)
class SchemaVersion:
    schema: Schema
    digest: str
    entry: Entry


def changes_from(head: Frame, schema: Schema) -> list[SchemaChange]:
    index = head.window.index

    def in_use(entity: EntityDef, item: FieldDef | None) -> bool:
        return index.has_type(entity.predicate(item.name)) if item else bool(index.addresses(entity.prefix, "", 1))

    return schema_changes(head.schema, schema, in_use)


def extend_schema(batch: Batch, schema: Schema) -> None:
    """Adds a schema version to a commit, if it differs from the one in force."""
    changes = changes_from(batch.frame, schema)
    if breaking := [change for change in changes if not change.additive]:
        raise LedgerError(
            ErrorCode.SCHEMA_MISMATCH,
            "The ledger's entries cannot be read under this schema. Nothing was changed.",
            details=breaking,
            remedy="Open it with its own schema (SDKStore.open), or migrate it to a new ledger.",
        )
    if changes:
        batch.add_schema(schema)


def adopt_schema(ledger: Ledger, schema: Schema, actor: Actor, based_on: Schema | None = None) -> None:
    """Takes the writer lock only if there is something to record."""

    def build(batch: Batch) -> None:
        if based_on not in (None, batch.frame.schema):
            message = "Somebody else has changed the schema meanwhile. Nothing was changed."
            raise LedgerError(ErrorCode.CONDITION_FAILED, message, remedy="Read it again, and repeat the edit.")
        extend_schema(batch, schema)

    if changes_from(ledger.head(), schema):
        ledger.write(Terms(actor), build)


def schema_versions(ledger: Ledger) -> list[SchemaVersion]:
    entries = ledger.head().entries(ledger.system_records(SystemType.SCHEMA))
    return [SchemaVersion(schema_from_json(e.data["schema"]), e.data["digest"], e) for e in entries]
