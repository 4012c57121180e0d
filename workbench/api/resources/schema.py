"""The schema and its versions."""

from typing import Any

from ninja import Query
from pydantic import Field

from ledger_core import ErrorCode, LedgerError
from ledger_core.schema.changes import schema_changes
from ledger_core.schema.json_form import schema_from_json, schema_to_json
from ledger_core.schema.model import Schema
from ledger_core.schema.python_form import schema_to_python
from ledger_core.transactions import schemas
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.paging import Page, Pager, Paging
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Given, GivenObject, Id, Instant, Many, Shown

routes = Routes("Schema")


class SchemaVersion(Shown):
    id: int
    """The entry that holds it."""
    seq: int
    time: Instant
    actor: Actor
    digest: str
    entities: list[dict[str, Any]]
    """The entity types, as a schema's JSON form has them."""


class SchemaStep(SchemaVersion):
    changes: list[str]
    """From the version before."""


class SchemaSource(Shown):
    python: str
    """Classes for the library."""


class NewSchema(Given):
    entities: Many[GivenObject] = Field(
        examples=[[{"name": "Company", "identity": [{"name": "code"}], "fields": [{"name": "name"}]}]]
    )
    """All the entity types, not only the new ones."""
    based_on: Id | None = None
    """The id of the version that you edited. If another is in force, nothing is changed."""


class SchemaChange(Shown):
    description: str
    additive: bool


class SchemaCheck(Shown):
    additive: bool
    """If not, it takes a migration."""
    changes: list[SchemaChange]


def _shown(version: schemas.SchemaVersion) -> SchemaVersion:
    return SchemaVersion.of(version.entry, digest=version.digest, **schema_to_json(version.schema))


@routes.get("/schema", Permission.READ)
def get_schema(call: Call) -> SchemaVersion:
    """Read the schema in force."""
    return _shown(call.sdk.schema_versions()[-1])


@routes.put("/schema", Permission.ADMINISTER)
def change_schema(call: Call, given: NewSchema) -> SchemaVersion:
    """Apply an additive change.
    Any other is refused with `SCHEMA_MISMATCH`, and its `details` say why.
    """
    newest = call.sdk.schema_versions()[-1]
    if given.based_on not in (None, newest.entry.id):
        message = f"The schema in force is version {newest.entry.id}, by {newest.entry.actor}. Nothing was changed."
        remedy = "Read it again, and repeat the edit."
        raise LedgerError(ErrorCode.CONDITION_FAILED, message, value=newest.entry.id, remedy=remedy)
    try:
        call.sdk.update_schema({"entities": given.entities}, based_on=newest.schema if given.based_on else None)
    except LedgerError as error:
        if error.code == ErrorCode.SCHEMA_MISMATCH:
            error.remedy = "Keep what is in use, or change it by a migration."
        raise
    return get_schema(call)


@routes.post("/schema/check", Permission.READ)
def check_schema(call: Call, given: NewSchema) -> SchemaCheck:
    """Classify a change without applying it."""
    changes = schemas.changes_from(call.sdk.head().frame, schema_from_json({"entities": given.entities}))
    return SchemaCheck(additive=all(item.additive for item in changes), changes=list(map(SchemaChange.of, changes)))


@routes.get("/schema/versions", Permission.READ)
def list_schema_versions(call: Call, paging: Query[Paging]) -> Page[SchemaStep]:
    """List the versions, newest first."""
    versions = call.sdk.schema_versions()
    steps = zip([Schema(), *(item.schema for item in versions)], versions, strict=False)
    found, cursor = Pager(call, paging).take_sorted(steps, lambda step: step[1].entry.id, "newest")
    items = [
        SchemaStep.of(_shown(version), changes=list(map(str, schema_changes(before, version.schema, lambda *_: False))))
        for before, version in found
    ]
    return Page[SchemaStep](items=items, next=cursor)


@routes.get("/schema/python", Permission.READ)
def get_schema_source(call: Call) -> SchemaSource:
    """Read the schema in force as Python."""
    return SchemaSource(python=schema_to_python(call.schema))
