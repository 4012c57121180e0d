"""Imports: a file is uploaded, perhaps inspected and previewed, and then loaded."""

from typing import Literal
from uuid import UUID

from django.core.files import File
from ninja import Query
from pydantic import Field

import ledger_core
from ledger_core.errors import invalid_argument
from ledger_core.ingest.files import NamedFile, copied
from ledger_core.transactions.amendments import checked_reason
from ledger_core.values.json import canonical_json
from workbench.accounts.access import Permission
from workbench.api.calls import Call, IdempotencyKey
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.jobs import Job, start
from workbench.api.resources.results import Import
from workbench.api.routing import Routes
from workbench.api.shapes import Given, Id, Instant, Many, Parameters, Reason, Shown
from workbench.imports import models

routes = Routes("Imports")


class Upload(Shown):
    id: UUID
    name: str
    expires: Instant
    """It goes then, or once it is imported."""


class Named(Parameters):
    name: str = Field(max_length=200)
    """The file's name, which the import records."""


class ImportOptions(Given):
    """Columns are named as in the header. What is left out is detected, or remembered from the source's last import."""

    entity: str
    """The entity type that one row is."""
    keys: Many[str] = []
    source: str = "import"
    snapshot: bool = False
    """The file is the source's whole truth for the type: what it lacks has ended."""
    valid_from: str | None = None
    """A date, a time, or `filename`."""
    mapping: dict[str, str] = {}
    """From column to field, or to `-` to leave it out."""
    types: dict[str, str] = {}
    """For new columns: a value type, or `ref:Entity`."""
    multi: dict[str, str | None] = {}
    """Columns that hold several values, each with its separator."""
    fold_keys: bool = False
    lenient: bool = False
    """Loads what can be read, and leaves out the rest."""
    sheet: str | None = None
    header_row: Id | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    conventions: dict[str, str] = {}
    """A decimal mark or a date order for single columns."""
    time_zone: str | None = None

    def checked(self) -> ledger_core.ImportOptions:
        canonical_json(given := self.model_dump(include=set(ImportOptions.model_fields)))  # It refuses NUL, anywhere.
        return ledger_core.ImportOptions(**given)


class NewImport(ImportOptions):
    upload: UUID = Field(strict=False)
    dry_run: bool = False
    """Gives what it would do and every problem, and keeps the upload."""
    previewed: UUID | None = Field(None, strict=False)
    """The job of a dry run. The import then does exactly what that one showed, or nothing."""


class ColumnSuggestion(Shown):
    header: str
    examples: list[str]
    field: str
    type: str
    separator: str | None
    key: bool
    exists: bool
    """Whether the schema has the field, and so has settled its type."""
    doubt: str | None
    """Why its decimal mark or date order must be given."""
    misfits: str | None
    """The few cells that do not fit the suggested type or key."""


class Inspection(Shown):
    format: str
    encoding: str | None
    delimiter: str | None
    sheets: list[str]
    sheet: str | None
    header_row: int
    new_entity: bool
    notes: list[str]
    columns: list[ColumnSuggestion]


def _upload(call: Call, upload_id: UUID) -> models.Upload:
    if (found := models.Upload.objects.filter(pk=upload_id, ledger=call.ledger).first()) is None:
        raise models.upload_gone()
    return found


def _unused_preview(upload: models.Upload, job_id: UUID) -> models.Preview:
    if found := upload.previews.filter(pk=job_id, outcome__isnull=False, confirmed=None).first():
        return found
    message = f"Job {job_id} is no finished dry run of this upload, or an import has used it."
    raise invalid_argument(message, "Ask for a dry run, and give its job's id.")


@routes.post("/uploads", Permission.WRITE, status=201, takes_file=True)
def upload_file(call: Call, named: Query[Named]) -> Upload:
    """Upload a file to import."""
    with copied(NamedFile(named.name, call.file)) as [copy], copy.path.open("rb") as content:
        if not copy.path.stat().st_size:
            raise invalid_argument("The body is empty.", "Send the file's bytes as the body.")
        file = File(content, "upload")
        upload = models.Upload.objects.create(
            ledger=call.ledger, name=copy.name, content=file, reading={"entity": "Item"}
        )
    return Upload.of(upload, expires=upload.created + models.UPLOADS_KEPT)


@routes.delete("/uploads/{upload}", Permission.WRITE)
def discard_upload(call: Call, upload: UUID) -> None:
    """Discard an upload."""
    _upload(call, upload).discard()


@routes.post("/uploads/{upload}/inspect", Permission.WRITE)
def inspect_upload(call: Call, upload: UUID, given: ImportOptions) -> Inspection:
    """See how a file reads, with a field and a type suggested for each column."""
    with _upload(call, upload).opened() as file, copied(file) as [copy]:
        return Inspection.of(call.sdk.imports.inspect(copy, given.checked()), sheets=call.sdk.imports.sheets(copy))


@routes.get("/imports", Permission.READ)
def list_imports(call: Call, paging: Query[Paging]) -> Page[Import]:
    """List the imports, newest first."""
    pager = Pager(call, paging)
    found, cursor = pager.take(call.sdk.imports.all(limit=pager.limit + 1, before=pager.place), lambda item: item.id)
    return Page[Import](items=list(map(Import.of, found)), next=cursor)


@routes.post("/imports", Permission.WRITE)
def start_import(call: Call, given: NewImport, key: IdempotencyKey) -> Job:
    """Load an upload as one commit, or try to."""

    def make() -> models.Preview | models.Import:
        upload, options = _upload(call, given.upload), given.checked().to_json()
        if given.dry_run:
            return models.Preview(title=f"Preview of {upload.name}", upload=upload, options=options)
        previewed = _unused_preview(upload, given.previewed) if given.previewed else None
        return models.Import(title=f"Import {upload.name}", upload=upload, options=options, previewed=previewed)

    return start(call, key, make)


@routes.get("/imports/{import_id}", Permission.READ)
def get_import(call: Call, import_id: Id) -> Import:
    """Read one import."""
    return Import.of(call.sdk.imports.get(import_id))


@routes.post("/imports/{import_id}/undo", Permission.WRITE)
def undo_import(call: Call, import_id: Id, given: Reason, key: IdempotencyKey) -> Job:
    """Retract all that an import wrote, in one commit."""
    title, reason = f"Undo the import of {call.sdk.imports.get(import_id).file}", checked_reason(given.reason)
    return start(call, key, lambda: models.Undo(title=title, import_id=import_id, reason=reason))
