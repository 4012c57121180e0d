"""Long work: asking for it once, following it, and steering it."""

from collections.abc import Callable
from datetime import datetime
from typing import TypeVar
from uuid import NAMESPACE_URL, UUID, uuid5

from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from ninja import Query

from ledger_core import ErrorCode
from ledger_core.errors import invalid_argument, shown, suggestion
from workbench.accounts.access import Permission, may_steer
from workbench.api.calls import Call
from workbench.api.errors import Refusal, forbidden, not_found
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.results import KINDS, Result, requester
from workbench.api.routing import Accepted, Routes
from workbench.api.shapes import Actor, Instant, Shown
from workbench.jobs import models, presence, queueing
from workbench.jobs.models import State

J = TypeVar("J", bound=models.Job)
routes = Routes("Jobs")


class JobSummary(Shown):
    id: UUID
    url: str
    """Where to follow it."""
    kind: str
    title: str
    created: Instant
    actor: Actor
    """Who asked for it. Its commits name them."""
    state: State
    finished: bool
    stage: str
    done: int
    total: int | None
    attempts: int
    error: str | None
    seq: int | None
    """The commit that it wrote."""


class Job(JobSummary, Accepted):
    unserved: bool
    """Whether it waits for a queue that no worker serves."""
    result: Result | None
    """Once it is done. Its shape goes with `kind`."""

    def location(self) -> str:
        return self.url


def _summary(job: models.Job) -> JobSummary:
    url = reverse("api:get_job", args=[job.ledger.name, job.pk])
    return JobSummary.of(job, url=url, kind=KINDS[job.model][0], actor=requester(job), error=job.error or None)


def shown_job(job: models.Job) -> Job:
    result = KINDS[job.model][1](job.specific()) if job.state == State.DONE else None
    return Job(**dict(_summary(job)), unserved=not (job.finished or presence.alive()[job.waits_in]), result=result)


def start(call: Call, key: str | None, make: Callable[[], models.Job]) -> Job:
    """With an idempotency key, the job's id follows from the request, so a repeat finds the first one's job."""
    if key is None:
        return shown_job(queueing.submit(make(), call.ledger, call.user))
    same = models.Job.objects.filter(pk=(job_id := uuid5(NAMESPACE_URL, f"{call.ledger.pk} {call.request_key(key)}")))
    if not same.exists():
        job = make()
        job.id = job.pk = job_id
        try:
            with transaction.atomic():
                queueing.submit(job, call.ledger, call.user)
        except IntegrityError:
            if not same.exists():
                raise
    return shown_job(same.get())


def newest_first(pager: Pager, jobs: QuerySet[J]) -> tuple[list[J], str | None]:
    if pager.place:
        created, last = datetime.fromisoformat(pager.place[0]), pager.place[1]
        jobs = jobs.filter(Q(created__lt=created) | Q(created=created, pk__lt=last))
    rest = jobs.select_related("ledger").order_by("-created", "-pk")[: pager.limit + 1]
    return pager.take(rest, lambda job: [job.created.isoformat(), str(job.pk)])


def _found(call: Call, job_id: UUID) -> models.Job:
    if (job := models.Job.objects.filter(pk=job_id, ledger=call.ledger).select_related("ledger").first()) is None:
        raise not_found(f"job {job_id}", "Take its id from the list of jobs.")
    return job


def _steerable(call: Call, job_id: UUID) -> models.Job:
    job = _found(call, job_id)
    if not may_steer(call.granted, job.model.permission, own=job.requested_by_id == call.user.pk):
        raise forbidden("This job is not yours to steer.", "Ask whoever started it, or an administrator.")
    return job


@routes.get("/jobs", Permission.READ)
def list_jobs(
    call: Call, paging: Query[Paging], state: State | None = None, kind: str | None = None
) -> Page[JobSummary]:
    """List the jobs, newest first."""
    jobs, labels = (
        models.Job.objects.filter(ledger=call.ledger),
        {name: m._meta.label for m, (name, _) in KINDS.items()},
    )
    if kind is not None and kind not in labels:
        raise invalid_argument(f"{shown(kind)} is not a kind of job.", suggestion(kind, labels), kind)
    jobs = jobs.filter(state=state) if state else jobs
    found, cursor = newest_first(Pager(call, paging), jobs.filter(kind=labels[kind]) if kind else jobs)
    return Page[JobSummary](items=list(map(_summary, found)), next=cursor)


@routes.get("/jobs/{job}", Permission.READ)
def get_job(call: Call, job: UUID) -> Job:
    """Read a job's progress, and at last its result."""
    return shown_job(_found(call, job))


@routes.post("/jobs/{job}/cancel", Permission.READ)
def cancel_job(call: Call, job: UUID) -> Job:
    """Call a job off.
    It takes whoever asked for it, or an administrator. A running job may finish first.
    """
    queueing.cancel(_steerable(call, job))
    return get_job(call, job)


@routes.post("/jobs/{job}/retry", Permission.READ)
def retry_job(call: Call, job: UUID) -> Job:
    """Queue a failed or cancelled job again.
    It takes whoever asked for it, or an administrator.
    """
    if (found := _steerable(call, job)).state == State.DONE:
        raise Refusal(409, ErrorCode.CONDITION_FAILED, "The job is done.", "Ask for a new one.")
    queueing.retry(found, call.user)
    return get_job(call, job)
