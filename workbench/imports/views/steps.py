"""From an upload to an import: columns, preview, confirmation."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404

from ledger_core import ErrorCode, ImportOptions, LedgerError
from ledger_core.errors import invalid_argument
from ledger_core.ingest.files import Copy, copied
from ledger_core.ingest.reading.delimited import DELIMITERS
from workbench.accounts.access import Permission
from workbench.imports.column_form import ColumnForm, carried_over
from workbench.imports.forms import ReadingForm
from workbench.imports.models import Import, Preview, Upload, upload_gone
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.downloads import csv_download
from workbench.ledgers.pages import Page, ledger_page

_PROBLEM_COLUMNS = ("file", "row", "column", "value", "message", "remedy")


def _upload(page: Page, upload_id: UUID) -> Upload:
    if (found := Upload.objects.filter(pk=upload_id, ledger=page.ledger).first()) is None:
        raise upload_gone()
    return found


@ledger_page(get=Permission.WRITE, post=Permission.WRITE)
def columns(page: Page, upload_id: UUID) -> HttpResponse:
    upload = _upload(page, upload_id)
    if "discard" in page.request.POST:
        upload.discard()
        return page.redirect("imports:list")
    if (opened_in := page.number("generation")) not in (None, page.ledger.generation):
        upload.choose(page.request.POST.dict(), opened_in)
        return _check_again(page, upload)
    with upload.opened() as file, copied(file) as [copy]:
        context = _forms(page, upload, copy)
    reading, form = context["reading"], context.get("form")
    if reading.is_valid():
        upload.reading, upload.choices = reading.cleaned_data, {}
        upload.save(update_fields=["reading", "choices"])
        return page.redirect("imports:columns", upload.pk)
    if form and form.is_valid():
        upload.choose(form.cleaned_data, page.ledger.generation)
        job = Preview(title=f"Preview of {upload.name}", upload=upload, options=form.options.to_json())
        return page.redirect("jobs:job", submit(job, page.ledger, page.user).pk)
    return page.render("imports/columns.html", context, status=400 if page.request.method == "POST" else 200)


def _check_again(page: Page, upload: Upload) -> HttpResponse:
    messages.warning(page.request, "The ledger has been migrated. The columns follow its new names: check them again.")
    return page.redirect("imports:columns", upload.pk)


def _forms(page: Page, upload: Upload, copy: Copy) -> dict[str, Any]:
    """A file that cannot be read yet has only the form that says how to read it."""
    imports, posted = page.sdk.imports, page.request.POST
    context: dict[str, Any] = {"upload": upload, "entities": page.sdk.schema.entities}
    sheets, choices = [], upload.choices
    if entity := page.ledger.renames().entity(upload.reading["entity"]):
        upload.reading["entity"] = entity.name
        if (chosen_in := choices.get("generation", 1)) != page.ledger.generation:
            choices = carried_over(choices, page.ledger.renames(chosen_in).first_fields(entity))
    try:
        sheets = imports.sheets(copy)
        inspection = imports.inspect(copy, ImportOptions(**upload.reading))
    except LedgerError as error:
        if error.code != ErrorCode.IMPORT_FAILED:
            raise
        context["problems"] = error.details
    else:
        data, initial = posted if "preview" in posted else None, {**inspection.settings, **choices}
        context["form"] = ColumnForm(data, inspection, page.sdk.schema, upload.reading, upload.name, initial)
        context |= {"inspection": inspection, "delimiter": DELIMITERS.get(inspection.delimiter or "")}
    return context | {"reading": ReadingForm(posted if "read" in posted else None, sheets, upload.reading)}


@ledger_page(post=Permission.WRITE)
def confirm(page: Page, preview_id: UUID) -> HttpResponse:
    """A second click leads to the job of the first."""
    with transaction.atomic():
        previews = Preview.objects.select_for_update()
        preview = get_object_or_404(previews, pk=preview_id, ledger=page.ledger, state=State.DONE)
        job = Import.objects.filter(previewed=preview).first()
        if not job and preview.upload and preview.generation != page.ledger.generation:
            return _check_again(page, preview.upload)
        job = job or submit(_import(page, preview), page.ledger, page.user)
    return page.redirect("jobs:job", job.pk)


def _import(page: Page, preview: Preview) -> Import:
    if preview.upload is None:
        raise upload_gone()
    if (result := preview.result) is None:
        raise invalid_argument("This file cannot be imported as it is.", "Go back to its columns.")
    for box, needed, what in (("end", result.ends_many, "ends"), ("lenient", result.problem_count, "leaves out")):
        if needed and box not in page.request.POST:
            raise invalid_argument(f"What this import {what} was not confirmed.", "Go back, and tick that box.")
    options = preview.options | {"lenient": bool(result.problem_count)}
    return Import(title=f"Import {result.file}", upload=preview.upload, options=options, previewed=preview)


@ledger_page(get=Permission.READ)
def problems(page: Page, preview_id: UUID) -> StreamingHttpResponse:
    preview = get_object_or_404(Preview, pk=preview_id, ledger=page.ledger)
    rows = ([getattr(problem, name) for name in _PROBLEM_COLUMNS] for problem in preview.problems)
    return csv_download("problems", _PROBLEM_COLUMNS, rows)
