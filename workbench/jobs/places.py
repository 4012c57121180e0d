"""A worker's places for jobs: so many for each queue that it serves."""

import threading
from collections.abc import Iterable

from workbench.jobs.models import Job, State
from workbench.jobs.queueing import wake_worker
from workbench.jobs.running import run_job

_MOST_PASSES = 3


class Places:
    def __init__(self, queues: Iterable[str], each: int) -> None:
        self._free = {queue: threading.Semaphore(each) for queue in queues}
        self._taken: list[str] = []
        self.closing = False

    @property
    def idle(self) -> bool:
        return not self._taken

    def offer(self, job_id: str, queue: str, passed_on: int) -> None:
        """Runs the job and then whatever else waits in its queue. With no place free, it passes the message on."""
        if not self._free[queue].acquire(blocking=False):
            if passed_on < _MOST_PASSES:
                wake_worker(job_id, queue, passed_on + 1)
            return
        self._taken.append(queue)
        try:
            run_job(job_id)
            untried = Job.objects.filter(
                state=State.QUEUED, waits_in=queue, attempts=0, error="", cancel_requested=False
            )
            while not self.closing and (oldest := untried.order_by("created").first()):
                run_job(oldest.pk)
        finally:
            self._taken.remove(queue)
            self._free[queue].release()
