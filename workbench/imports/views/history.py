"""The imports that were made: their list, one of them, its file, and undoing it."""

from dataclasses import replace

from django.http import HttpResponse, StreamingHttpResponse

from ledger_core import ErrorCode, LedgerError
from ledger_core.ingest.reports import ImportReport
from workbench.accounts.access import Permission
from workbench.documents.files import download
from workbench.imports.forms import UndoForm, UploadForm
from workbench.imports.models import Import, Undo, Upload
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.pages import Page, ledger_page
from workbench.ledgers.paging import first_page

_LISTED = 50
_UNFINISHED = [State.QUEUED, State.RUNNING]


def _as_it_was(page: Page, report: ImportReport) -> ImportReport:
    if report.seq > page.cut.seq:
        message = f"Import {report.id} had not been made by then."
        raise LedgerError(ErrorCode.NOT_FOUND, message, remedy="Go back to the present.")
    return replace(report, undone=None) if report.undone and report.undone.seq > page.cut.seq else report


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def imports(page: Page) -> HttpResponse:
    request = page.request
    end = page.cut.last_id + 1
    found = page.sdk.imports.all(limit=_LISTED + 1, before=min(page.number("before") or end, end))
    reports, before = first_page((_as_it_was(page, report) for report in found), _LISTED, lambda report: report.id)
    last = next(({"entity": item.entity, "source": item.source} for item in reports if not item.undone), {})
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm(initial=last)
    if form.is_valid():
        file, reading = form.cleaned_data["file"], {name: form.cleaned_data[name] for name in ("entity", "source")}
        upload = Upload.objects.create(ledger=page.ledger, name=file.name, content=file, reading=reading)
        return page.redirect("imports:columns", upload.pk)
    waiting = Upload.objects.filter(ledger=page.ledger).exclude(imports__state__in=_UNFINISHED).order_by("-created")
    context = {
        "form": form,
        "reports": reports,
        "before": before,
        "sources": sorted({report.source for report in reports}),
        "entities": page.sdk.schema.entities,
        "waiting": waiting[:_LISTED],
        "running": Import.objects.filter(ledger=page.ledger, state__in=_UNFINISHED),
    }
    return page.render("imports/list.html", context, status=400 if form.errors else 200)


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def one_import(page: Page, import_id: int) -> HttpResponse:
    """Posting undoes it."""
    report = _as_it_was(page, page.sdk.imports.get(import_id))
    form = UndoForm(page.request.POST) if page.request.method == "POST" else UndoForm()
    if form.is_valid():
        if report.undone:
            return page.redirect("imports:import", import_id)
        job = Undo.objects.filter(ledger=page.ledger, import_id=import_id, state__in=_UNFINISHED).first()
        asked = Undo(title=f"Undo the import of {report.file}", import_id=import_id, reason=form.cleaned_data["reason"])
        return page.redirect("jobs:job", (job or submit(asked, page.ledger, page.user)).pk)
    made = Import.objects.filter(ledger=page.ledger, seq=report.seq).first()
    context = {"report": report, "form": form, "preview_id": made and made.previewed_id}
    context |= {"columns": list(report.mapping.items()), "keys": report.options.get("keys", ())}
    return page.render("imports/import.html", context, status=400 if form.errors else 200)


@ledger_page(get=Permission.READ)
def kept_file(page: Page, import_id: int) -> StreamingHttpResponse:
    report = page.sdk.imports.get(import_id)
    return download(page.sdk, report.blob, report.file)
