"""Reviewing, with a million entries and 100,000 waiting candidates: `python -m benchmarks.review --entries N`."""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial

import django

from benchmarks import workloads
from benchmarks.workloads import Company, code
from ledger_core import SDKStore

# Half of all companies have fewer than 2,500 staff.
RULES = """
ancestor(C, P) :- company:parent(C, P).
ancestor(C, A) :- ancestor(C, P), company:parent(P, A).
propose company:ultimate_parent(C, A) :- company:staff(C, N), N < 2500, ancestor(C, A), not company:parent(A, _).
"""
LARGE = """
propose company:tag(C, "large") :-
    company:staff(C, Own), company:parent(_, C), S = sum N { company:parent(K, C), company:staff(K, N) }, S > Own.
"""
WATCHED = 'propose company:tag(C, "watched") :- company:parent(C, P), company:tag(P, "watched").'
DEPENDANTS = 100
DECISIONS = 20


def timed(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def report(what: str, samples: list[tuple[float, float]], target: str = "") -> None:
    wall, cpu = (statistics.median(column) * 1000 for column in zip(*samples, strict=True))
    print(f"{what:<62} {wall:>9,.0f} ms  (CPU {cpu:>7,.0f} ms)  {target}", flush=True)


def watched_tree(sdk: SDKStore) -> int:
    """Gives a claim on which ten accepted claims rest, and nine more on each of those."""
    refs = [sdk.ref(Company, code=f"W{number}") for number in range(DEPENDANTS + 1)]
    with sdk.transaction() as tx:
        for number, ref in enumerate(refs[1:], 1):
            tx.set(Company.parent, ref, refs[0 if number <= 10 else number % 10 + 1])
    root = sdk.add(Company.tag, refs[0], "watched")
    sdk.rules.save("watched", WATCHED)
    while sdk.rules.run("watched").count:
        sdk.review.decide(sdk.review.pending(rule_set="watched"), "accept")
    return root


def on_screen(sdk: SDKStore) -> list[tuple[float, float]]:
    """From posting a decision to having the next candidate's whole page, in the server."""
    from django.test import Client

    from workbench.accounts.models import User

    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.create_superuser("reviewer"))
    page = client.get("/ledgers/bench/review/next/", follow=True)
    samples = []

    def decide(run: int | None) -> None:
        nonlocal page
        page = client.post(page.request["PATH_INFO"], {"action": "accept", "run": run}, follow=True)

    for _ in range(DECISIONS):
        samples.append(timed(partial(decide, sdk.rules.runs("ownership")[0].id)))
        if b"Accepted:" not in page.content:
            raise SystemExit("A decision was not accepted.")
    return samples


def in_bulk(sdk: SDKStore, rule_set: str, count: int, proofs: str, target: str) -> None:
    """As a job does it: from the ids and runs that were shown."""
    review = sdk.review
    shown = [(item.id, item.run or 0) for item in review.pending(rule_set=rule_set, limit=count)]
    sample = timed(lambda: review.decide(review.as_shown(shown), "accept"))
    report(f"Accepting {len(shown):,} in bulk, proved by {proofs}", [sample], target)


def main(entries: int) -> None:
    from workbench import home
    from workbench.ledgers.models import Ledger

    home.prepare()
    sdk = Ledger.found("bench").store
    sdk.update_schema(SDKStore.from_schema_classes([Company]).schema_json())
    workloads.load(sdk, entries)
    root = watched_tree(sdk)
    sdk.rules.save("ownership", RULES)
    sdk.rules.run("ownership")
    review = sdk.review
    waiting = review.count(status="pending")
    print(f"{sdk.head().last_id:,} entries, {waiting:,} waiting candidates", flush=True)

    report("A decision and the next candidate's page", on_screen(sdk), "target: under 150 ms")
    in_bulk(sdk, "ownership", waiting // 10, "recursion and a not", "target: 10,000 in under 10 s")
    report("Checking the support of them all", [timed(review.check_support)])
    if len(review.impact(root)) != DEPENDANTS:
        raise SystemExit(f"The impact is not {DEPENDANTS} claims.")
    impact = [timed(lambda: review.impact(root)) for _ in range(5)]
    report(f"The impact of a claim with {DEPENDANTS} dependants", impact, "target: under 500 ms")
    report("Its chain", [timed(lambda: review.chain(root)) for _ in range(5)])
    sdk.remove(Company.parent, sdk.ref(Company, code=code(0)))
    report("Rechecking support after a commit", [timed(review.check_support)])
    report("Listing what has lost support", [timed(review.unsupported) for _ in range(5)])
    sdk.rules.save("large", LARGE)
    sdk.rules.run("large")
    in_bulk(sdk, "large", waiting // 100, "a sum of nine", "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    size = parser.parse_args().entries
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"WORKBENCH_HOME": folder, "DJANGO_SETTINGS_MODULE": "workbench.settings"}
        django.setup()
        main(size)
