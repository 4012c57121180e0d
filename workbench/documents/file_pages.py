"""The list of evidence files, one file's page, and its download."""

from django.contrib import messages
from django.http import Http404, HttpResponse, StreamingHttpResponse

from ledger_core import Blob, LedgerError
from ledger_core.documents.links import is_blob_hash
from ledger_core.errors import invalid_argument
from ledger_core.values.refs import not_stored
from workbench.accounts.access import Permission
from workbench.branches.drafting import hand_edit, on_named_branch
from workbench.documents.descriptions import describe, description_of
from workbench.documents.files import UPLOAD_MEGABYTES, download, stored
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.ledgers.paging import first_page

PAGE_SIZE = 50


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def files(page: Page) -> HttpResponse:
    error = None
    if page.request.method == "POST":
        try:
            return _upload(page)
        except LedgerError as refusal:
            error = refusal
    found = page.sdk.blobs.all(after=page.text("after"), limit=PAGE_SIZE + 1, time=page.recorded_by())
    infos, after = first_page(found, PAGE_SIZE, lambda info: info.blob.hash)
    described, drafted = ((info, description_of(page, info.blob)) for info in infos), _drafted_documents(page)
    context = {
        # A file that came only with a branch goes with it. Its bytes stay, for that branch's own pages.
        "rows": [
            (info, about)
            for info, about in described
            if about.written or about.document not in drafted or info.stored != info.first_stored
        ],
        "after": after,
        "megabytes": UPLOAD_MEGABYTES,
        "error": error,
    }
    return page.render("documents/files.html", context, status_of(error) if error else 200)


def _drafted_documents(page: Page) -> set[str | None]:
    unmerged = (branch for branch in page.sdk.branches.all() if branch.state != "merged")
    return {draft.document for branch in unmerged for draft in branch.drafts()}


def _upload(page: Page) -> HttpResponse:
    if (upload := page.request.FILES.get("file")) is None:
        raise invalid_argument("No file was chosen.", "Choose one, and upload it again.")
    blob, page = stored(page, upload), on_named_branch(page)
    known = description_of(page, blob)
    with hand_edit(page) as transaction:
        describe(transaction, page.cut, blob, upload.name or "", page.request.POST.get("description", "").strip())
    if known.written:
        messages.info(page.request, f"This file is already known, as {known.filename}. Its name and description stay.")
    else:
        messages.success(page.request, "The file is on the branch." if page.branch else "The file is stored.")
    return page.redirect("documents:file", blob.hash)


def _named(text: str) -> Blob:
    if not is_blob_hash(text):
        raise Http404
    return Blob(text)


@ledger_page(get=Permission.READ)
def file(page: Page, blob: str) -> HttpResponse:
    if (found := _named(blob)) not in page.sdk.blobs:
        raise not_stored(found)
    about = description_of(page, found)
    reference = {"$blob": blob} | ({"filename": about.filename} if about.filename else {})
    info, moment = page.sdk.blobs.info(found), page.recorded_by()
    later = moment is not None and info.first_stored > moment
    return page.render("documents/file.html", {"info": info, "about": about, "reference": reference, "later": later})


@ledger_page(get=Permission.READ)
def content(page: Page, blob: str) -> StreamingHttpResponse:
    found = _named(blob)
    return download(page.sdk, found, page.text("name") or description_of(page, found).filename)
