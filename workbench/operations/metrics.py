"""What Prometheus reads: this process's requests, and the whole installation's jobs and workers."""

from collections.abc import Iterator

from django.db import Error
from django.db.models import Count, Min
from django.utils import timezone
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from workbench.jobs import presence
from workbench.jobs.models import Job, Queue, State
from workbench.ledgers.models import Ledger

REGISTRY = CollectorRegistry()
REQUESTS = Counter("workbench_requests", "Requests answered.", ["route", "method", "status"], registry=REGISTRY)
DURATIONS = Histogram("workbench_request_seconds", "Time taken to answer.", ["route"], registry=REGISTRY)


class _Installation(Collector):
    def collect(self) -> Iterator[Gauge]:
        try:
            gauges = [_jobs(), _waits(), _processes(), Gauge("workbench_ledgers", "Ledgers.", Ledger.objects.count())]
        except Error:
            gauges = []
        yield Gauge("workbench_database_up", "Whether the database answers.", bool(gauges))
        yield from gauges


def _jobs() -> Gauge:
    gauge = Gauge("workbench_jobs", "Jobs.", labels=["queue", "state"])
    counts = {
        (queue, state): n for queue, state, n in Job.objects.values_list("waits_in", "state").annotate(Count("pk"))
    }
    for queue in Queue.values:
        for state in State.values:
            gauge.add_metric([queue, state], counts.get((queue, state), 0))
    return gauge


def _waits() -> Gauge:
    gauge, now = (
        Gauge("workbench_oldest_queued_seconds", "Age of the oldest waiting job.", labels=["queue"]),
        timezone.now(),
    )
    oldest = dict(Job.objects.filter(state=State.QUEUED).values_list("waits_in").annotate(Min("created")))
    for queue in Queue.values:
        gauge.add_metric([queue], (now - oldest.get(queue, now)).total_seconds())
    return gauge


def _processes() -> Gauge:
    gauge, alive = (
        Gauge("workbench_alive", "Live workers of a queue, and schedulers.", labels=["duty"]),
        presence.alive(),
    )
    for duty in presence.DUTIES:
        gauge.add_metric([duty], alive[duty])
    return gauge


REGISTRY.register(_Installation())
ProcessCollector(registry=REGISTRY)
