"""Concurrent clients on the API: `python -m benchmarks.load [--shape embedded|composed] [--clients N] [--seconds S]`.

Each client is a user with a token. They write, read back, race for one counter and for the same candidates, and start
runs. Afterwards the log is compared with what they were told. It exits with 1 on any server error or lost write.
The composed shape starts a PostgreSQL, a Redis and an S3 mock of its own, as the tests do.
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from http.client import HTTPConnection
from itertools import cycle
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from ledger_core import Query, SDKStore
from tests.production import deployments

_RULE = 'propose company:tag(C, "staffed") :- company:staff(C, _).'
_COUNTER = "company/code=A"
_WAITING_PER_CLIENT = 10
_ROUNDS_PER_RUN = 10
_MAKE_USERS = """
from workbench.accounts import models, roles, tokens
from workbench.ledgers.models import Ledger
ledger, role = Ledger.named({ledger!r}), models.Role.ADMINISTRATOR
for name in {names!r}:
    user = models.User.objects.create_user(name)
    roles.assign(ledger, user, role, models.first_administrator().actor)
    print(tokens.issue_token(user, ledger, "load", role))
"""


@dataclass
class Told:
    """What one client was told."""

    name: str
    claims: dict[int, tuple[str, str]] = field(default_factory=dict)
    increments: int = 0
    decisions: dict[int, str] = field(default_factory=dict)
    jobs: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    statuses: Counter[int] = field(default_factory=Counter)
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))


class Client:
    def __init__(self, deployment: Any, ledger: str, name: str, token: str) -> None:
        self.told, self._random, self._base = Told(name), random.Random(name), f"/api/v1/ledgers/{ledger}"
        self._connections = [HTTPConnection(urlsplit(url).netloc, timeout=120) for url in deployment.admin.servers]
        self._next = cycle(self._connections)
        self._headers = deployment.admin.headers | {"Authorization": f"Bearer {token}"}

    def ask(
        self, what: str, path: str, body: object = None, *, key: str = "", racing: bool = False, **query: object
    ) -> Any:
        """None if it lost a race, or failed."""
        connection, start = next(self._next), time.perf_counter()
        headers = self._headers | ({"Idempotency-Key": key} if key else {})
        method, content = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
        connection.request(method, f"{self._base}{path}?{urlencode(query)}", content, headers)
        response = connection.getresponse()
        answer = response.read()
        self.told.seconds[what].append(time.perf_counter() - start)
        self.told.statuses[response.status] += 1
        if response.status < 300:
            return json.loads(answer)
        if not (racing and response.status == 409):
            self.told.faults.append(f"{method} {path} gave {response.status}: {answer[:300]!r}")
        return None

    def work(self, seconds: float, least_rounds: int) -> None:
        deadline, number = time.monotonic() + seconds, 0
        while number < least_rounds or time.monotonic() < deadline:
            self._write(number)
            self._increment()
            self._decide()
            self.ask("list", "/entities", type="Company", limit=20)
            if number % _ROUNDS_PER_RUN == 0 and (job := self.ask("start a run", "/runs", {"rule_set": "staffed"})):
                self.told.jobs.add(job["id"])
            number += 1

    def _write(self, number: int) -> None:
        """Every fifth is sent twice, as after a lost answer. The read goes to the other web process."""
        key = f"{self.told.name}-{number}"
        body = {
            "writes": [{"op": "set", "entity": (address := f"company/code={key}"), "field": "staff", "value": number}]
        }
        if (receipt := self.ask("write", "/transactions", body, key=key)) is None:
            return
        self.told.claims[receipt["entry_ids"][0]] = address, str(number)
        if number % 5 == 0 and self.ask("write", "/transactions", body, key=key) != receipt | {"repeated": True}:
            self.told.faults.append(f"{key} was sent twice and got two receipts.")
        if (entity := self.ask("read", "/entity", address=address)) and entity["fields"]["staff"] != number:
            self.told.faults.append(f"{address} was not read back as it was written.")

    def _increment(self) -> None:
        if counter := self.ask("read", "/entity", address=_COUNTER):
            write = {"op": "set", "entity": _COUNTER, "field": "name", "value": str(int(counter["fields"]["name"]) + 1)}
            condition = {
                "fail_if": [{"types": ["company:name"], "tags": [_COUNTER]}],
                "after": counter["cut"]["last_id"],
            }
            self.told.increments += bool(
                self.ask("write", "/transactions", {"writes": [write], **condition}, racing=True)
            )

    def _decide(self) -> None:
        if (queue := self.ask("list", "/candidates", limit=20)) and queue["items"]:
            candidate = self._random.choice(queue["items"])
            action, given = self._random.choice([("accept", {}), ("reject", {"reason": "Not this one."})])
            path = f"/candidates/{candidate['id']}/{action}"
            if outcome := self.ask("decide", path, given | {"run": candidate["run"]}, racing=True):
                self.told.decisions[outcome["decision"]] = candidate["id"]

    def finish(self) -> None:
        for job_id in self.told.jobs:
            while (job := self.ask("follow a job", f"/jobs/{job_id}")) and not job["finished"]:
                time.sleep(0.5)
            if job and job["state"] != "done":
                self.told.faults.append(f"A run is {job['state']}: {job['error']}")
        for connection in self._connections:
            connection.close()


def discrepancies(sdk: SDKStore, since: int, every: list[Told]) -> Iterator[str]:
    """Where the ledger is not what the clients were told."""
    claims = {
        e.id: (str(e.ref), str(e.value), e.actor.name) for e in sdk.events.read(Query(["company:staff"]), after=since)
    }
    promised = {key: (*claim, told.name) for told in every for key, claim in told.claims.items()}
    if claims != promised:
        yield f"Claims that were lost, doubled or misattributed: {sorted(claims.items() ^ promised.items())[:5]}"
    decisions = {item.id: (item.candidate, item.actor.name) for item in sdk.review.decisions()}
    if decisions != {key: (item, told.name) for told in every for key, item in told.decisions.items()}:
        yield "The decisions in the log are not those that were acknowledged."
    if len({candidate for candidate, _ in decisions.values()}) < len(decisions):
        yield "A candidate was decided twice."
    counted = [entry.value for entry in sdk.events.read(Query(["company:name"], [_COUNTER]), after=since)]
    if counted != [str(number + 1) for number in range(sum(told.increments for told in every))]:
        yield "The counter lost or repeated an increment."
    if any(run.actor.name not in {told.name for told in every} for run in sdk.rules.runs() if run.id > since):
        yield "A run does not name who asked for it."
    yield from sdk.verify().failures


def exercise(deployment: Any, clients: int, seconds: float, least_rounds: int = 1) -> tuple[list[Told], list[str]]:
    """What each client was told, and every fault."""
    ledger = deployment.new_ledger()
    names = [f"{ledger}-{number}" for number in range(clients)]
    script = _MAKE_USERS.format(ledger=ledger, names=names)
    tokens = deployment.installation.run("shell", "--no-imports", "-c", script).stdout.split()
    with deployment.open(ledger) as sdk:
        with sdk.transaction() as tx:
            tx.set("company:name", _COUNTER, "0")
            for number in range(clients * _WAITING_PER_CLIENT):
                tx.set("company:staff", f"company/code=first-{number}", number)
        sdk.rules.save("staffed", _RULE)
        since = sdk.rules.run("staffed").id
        crowd = [Client(deployment, ledger, name, token) for name, token in zip(names, tokens, strict=True)]
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(lambda client: client.work(seconds, least_rounds), crowd))
            list(pool.map(Client.finish, crowd))
        every = [client.told for client in crowd]
        return every, [*(fault for told in every for fault in told.faults), *discrepancies(sdk, since, every)]


def report(every: list[Told], faults: list[str], seconds: float) -> None:
    statuses = sum((told.statuses for told in every), Counter[int]())
    total = statuses.total()
    print(f"  {total:,} requests, {total / seconds:.0f} a second; by status {dict(sorted(statuses.items()))}")
    for what in ("read", "list", "write", "decide"):
        if len(taken := [1000 * item for told in every for item in told.seconds[what]]) > 1:
            median, *_, high = statistics.quantiles(taken, n=20)[9:]
            print(f"  {what:<7}{len(taken):>7,}: median {median:.0f} ms, 95th percentile {high:.0f} ms")
    claims, decisions = sum(len(told.claims) for told in every), sum(len(told.decisions) for told in every)
    print(
        f"  acknowledged: {claims:,} claims, {sum(t.increments for t in every):,} increments, {decisions:,} decisions"
    )
    print(f"  faults: {len(faults)}; target none", *faults[:20], sep="\n    ", flush=True)


def main() -> None:
    shapes = {"embedded": deployments.Embedded, "composed": deployments.Composed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", choices=shapes, help="by default both")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=60)
    given, failed = parser.parse_args(), False
    deployments.LEASE.clear()  # The tests' short lease is for killing workers quickly. This runs with the default.
    for name in [given.shape] if given.shape else shapes:
        print(f"{name}: {given.clients} clients for {given.seconds:g} s", flush=True)
        with tempfile.TemporaryDirectory() as folder, deployments.running(shapes[name], Path(folder)) as deployment:
            every, faults = exercise(deployment, given.clients, given.seconds)
        report(every, faults, given.seconds)
        failed |= bool(faults)
    sys.exit(failed)


if __name__ == "__main__":
    main()
