"""Load: several clients that write for as long as a test does something else."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

from tests.installations import eventually

CLIENTS = 4


class Crowd:
    def __init__(self):
        self.answers, self.leaving, self._numbers = {}, threading.Event(), count()

    def keep_writing(self, visitor, ledger):
        while not self.leaving.wait(0.1):
            tag = f"load-{next(self._numbers):06}"
            self.answers[tag] = visitor.write(ledger, tag)

    def wait_for_more(self, status):
        """Until the latest requests, all of them sent from now on, have all been answered so."""
        first, wanted = f"load-{next(self._numbers):06}", [status] * 2 * CLIENTS

        def latest():
            return [answer.status_code for tag, answer in sorted(self.answers.copy().items()) if tag > first]

        eventually(lambda: latest()[-len(wanted) :] == wanted, 180)


@contextmanager
def writing(visitor, ledger):
    crowd = Crowd()
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(crowd.keep_writing, visitor, ledger) for _ in range(CLIENTS)]
        try:
            yield crowd
        finally:
            crowd.leaving.set()
            for client in clients:
                client.result()
