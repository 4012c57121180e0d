from typing import Any
from uuid import UUID

import msgspec
from django.core.files.storage import default_storage
from django.db.models import Subquery
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404

from ledger_core import ErrorCode, LedgerError
from workbench.accounts.access import Permission
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.cuts import whole_number
from workbench.ledgers.downloads import file_download, text_download
from workbench.ledgers.pages import Page, ledger_page
from workbench.packages.assurance import assurance, running_check
from workbench.packages.forms import ScopeForm, UploadForm
from workbench.packages.models import AuditPackage, LedgerCheck, PackageCheck

_LISTED = 50


@ledger_page(get=Permission.READ, post=Permission.PACKAGE)
def packages(page: Page) -> HttpResponse:
    posted = page.request.POST if page.request.method == "POST" else None
    form = ScopeForm(page.sdk, page.cut, posted, initial=_preset(page) if posted is None else {})
    if form.is_valid():
        job = AuditPackage(
            title=f"Package of {form.scope}, up to commit {form.cut.seq}",
            cut_seq=form.cut.seq,
            valid_at=form.cut.valid_at,
            scope=msgspec.to_builtins(form.scope),
            sources=form.cleaned_data["sources"],
        )
        return page.redirect("jobs:job", submit(job, page.ledger, page.user).pk)
    built = AuditPackage.objects.filter(ledger=page.ledger).select_related("ledger").order_by("-created")
    if page.past_cut:
        built = built.filter(seq__lte=page.cut.seq)
    if before := page.number("before"):
        built = built.filter(created__lt=Subquery(built.filter(seq=before).values("created")[:1]))
    listed = list(built[: _LISTED + 1])
    older = next((item.seq for item in reversed(listed[:_LISTED]) if item.seq), None) if listed[_LISTED:] else None
    context = {"form": form, "packages": listed[:_LISTED], "older": older, "assurance": assurance(page)}
    context["may_build"] = Permission.PACKAGE in page.granted and page.cut.seq > 0
    return page.render("packages/list.html", context, status=400 if form.errors else 200)


def _preset(page: Page) -> dict[str, Any]:
    """What a link from an entity, an import, a run or a past cut has chosen already."""
    given = {"entities": page.text("entity"), "imported": page.number("import"), "run": page.number("run")}
    kinds = (kind for kind, chosen in zip(("entities", "import", "run"), given.values(), strict=True) if chosen)
    at = page.choice.at
    valid = page.choice.valid or (at if whole_number(at) is None else "")
    return given | {"kind": next(kinds, "ledger"), "commit": page.cut.seq if at else None, "valid": valid}


@ledger_page(get=Permission.PACKAGE)
def download(page: Page, job_id: UUID) -> FileResponse:
    package = get_object_or_404(AuditPackage, pk=job_id, ledger=page.ledger, state=State.DONE)
    if not default_storage.exists(package.stored_as):
        remedy = f"Build it again up to commit {package.cut_seq}: the log and the tables will be the same."
        raise LedgerError(ErrorCode.NOT_FOUND, "The package's file is no longer stored.", remedy=remedy)
    return file_download(package.file_name, default_storage.open(package.stored_as))


@ledger_page(get=Permission.PACKAGE, post=Permission.PACKAGE)
def check_package(page: Page) -> HttpResponse:
    request = page.request
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    if form.is_valid():
        given = form.cleaned_data
        job = PackageCheck(title=f"Check {given['file'].name}", key=given["key"], since=given["since"])
        job.stored_as = default_storage.save(f"package-checks/{job.pk}.zip", given["file"])
        return page.redirect("jobs:job", submit(job, page.ledger, page.user).pk)
    checks = PackageCheck.objects.filter(ledger=page.ledger).order_by("-created")[:_LISTED]
    return page.render("packages/check.html", {"form": form, "checks": checks}, status=400 if form.errors else 200)


@ledger_page(get=Permission.READ)
def keys(page: Page) -> HttpResponse:
    logged = page.sdk.audit.logged_keys(page.past_cut)
    return page.render("packages/keys.html", {"keys": logged, "assurance": assurance(page)})


@ledger_page(post=Permission.PACKAGE)
def verify_ledger(page: Page) -> HttpResponse:
    job = running_check(page.ledger) or submit(LedgerCheck(title="Verify the ledger"), page.ledger, page.user)
    return page.redirect("jobs:job", job.pk)


@ledger_page(get=Permission.PACKAGE)
def checkpoint(page: Page) -> HttpResponse:
    signed = page.sdk.audit.checkpoint()
    return text_download(f"{page.ledger.name}-checkpoint-{signed.size}.txt", signed.note)


@ledger_page(get=Permission.READ)
def verifier_key(page: Page) -> HttpResponse:
    return text_download(f"{page.ledger.name}-verifier-key.txt", page.sdk.audit.verifier_key + "\n")
