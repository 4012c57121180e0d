from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Count, Q
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404

from workbench.accounts.access import Permission, may_steer
from workbench.jobs import presence, queueing
from workbench.jobs.models import Job, Queue, State
from workbench.jobs.running import MOST_ATTEMPTS
from workbench.ledgers.pages import Page, ledger_page

_LISTED = 50


def _may_steer(page: Page, job: Job) -> bool:
    return may_steer(page.granted, job.model.permission, own=job.requested_by_id == page.user.pk)


def _steerable(page: Page, job_id: UUID) -> Job:
    found = get_object_or_404(Job, pk=job_id, ledger=page.ledger)
    if not _may_steer(page, found):
        raise PermissionDenied
    return found


def _older_than(job_id: str) -> Q:
    try:
        last = get_object_or_404(Job, pk=job_id)
    except ValidationError:
        raise Http404 from None
    return Q(created__lt=last.created) | Q(created=last.created, pk__lt=last.pk)


@ledger_page(get=Permission.READ)
def jobs(page: Page) -> HttpResponse:
    chosen, before = page.request.GET.get("state", ""), page.request.GET.get("before")
    every = Job.objects.filter(ledger=page.ledger)
    counts = dict(every.values_list("state").annotate(Count("pk")))
    shown = every.filter(state=chosen) if chosen in State.values else every
    found = list((shown.filter(_older_than(before)) if before else shown).order_by("-created", "-pk")[: _LISTED + 1])
    alive = presence.alive()
    context = {
        "rows": [(job, _may_steer(page, job)) for job in found[:_LISTED]],
        "older": found[_LISTED - 1].pk if len(found) > _LISTED else None,
        "busy": any(not job.finished for job in found),
        "chosen": chosen if chosen in State.values else "",
        "states": [(state, counts.get(state, 0)) for state in State],
        "unserved": [queue for queue in Queue.values if not alive[queue]],
        "unswept": not alive[presence.SCHEDULER],
    }
    return page.render("jobs/list.html", context)


@ledger_page(get=Permission.READ, post=Permission.READ)
def job(page: Page, job_id: UUID) -> HttpResponse:
    """Posting cancels it."""
    if page.request.method == "POST":
        queueing.cancel(_steerable(page, job_id))
        return page.redirect("jobs:job", job_id)
    found = get_object_or_404(Job, pk=job_id, ledger=page.ledger).specific()
    if page.request.headers.get("HX-Request") and found.finished:
        return page.redirect("jobs:job", job_id)
    context = {
        "job": found,
        "may_steer": _may_steer(page, found),
        "most_attempts": MOST_ATTEMPTS,
        "unserved": [] if found.finished or presence.alive()[found.waits_in] else [found.waits_in],
    }
    return page.render("jobs/job.html", context)


@ledger_page(post=Permission.READ)
def retry(page: Page, job_id: UUID) -> HttpResponse:
    queueing.retry(_steerable(page, job_id), page.user)
    return page.redirect("jobs:job", job_id)
