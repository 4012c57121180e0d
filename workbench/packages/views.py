from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404

from workbench.accounts.access import Permission
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.pages import Page, ledger_page
from workbench.packages.models import AuditPackage

_LISTED = 50


@ledger_page(get=Permission.READ, post=Permission.PACKAGE)
def packages(page: Page) -> HttpResponse:
    if page.request.method == "POST":
        cut = page.cut
        job = AuditPackage(title=f"Package up to commit {cut.seq}", cut_seq=cut.seq, valid_at=cut.valid_at)
        return page.redirect("jobs:job", submit(job, page.ledger, page.user).pk)
    built = AuditPackage.objects.filter(ledger=page.ledger).select_related("ledger").order_by("-created")[:_LISTED]
    return page.render("packages/list.html", {"packages": built, "key": page.sdk.verifier_key})


@ledger_page(get=Permission.PACKAGE)
def download(page: Page, job_id: UUID) -> FileResponse:
    package = get_object_or_404(AuditPackage, pk=job_id, ledger=page.ledger, state=State.DONE)
    if not package.path.exists():
        raise Http404
    return FileResponse(package.path.open("rb"), as_attachment=True, filename=package.file_name)
