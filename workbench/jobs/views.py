from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from workbench.accounts.access import Permission
from workbench.jobs import queueing
from workbench.jobs.models import Job
from workbench.ledgers.pages import Page, ledger_page


def _may_cancel(page: Page, job: Job) -> bool:
    own = job.requested_by_id == page.user.pk and job.permission in page.granted
    return own or Permission.ADMINISTER in page.granted


@ledger_page(get=Permission.READ, post=Permission.READ)
def job(page: Page, job_id: UUID) -> HttpResponse:
    """Posting cancels it."""
    found = get_object_or_404(Job, pk=job_id, ledger=page.ledger).specific()
    if page.request.method == "POST":
        if not _may_cancel(page, found):
            raise PermissionDenied
        queueing.cancel(found)
        return page.redirect("jobs:job", job_id)
    if page.request.headers.get("HX-Request") and found.finished:
        return page.redirect("jobs:job", job_id)
    return page.render("jobs/job.html", {"job": found, "may_cancel": _may_cancel(page, found)})
