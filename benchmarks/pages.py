"""How long each page takes in the server: `python -m benchmarks.pages [--entries N] [--engine sqlite|postgres]`.

Each request but the repeated diff asks for another entity, position or word, so that no page is served from memory.
"""

import argparse
import os
import random
import statistics
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import django

from benchmarks import workloads
from benchmarks.databases import ENGINES, Place, empty_place
from benchmarks.measuring import apart
from benchmarks.workloads import FIELDS, Company, code
from ledger_core import SDKStore

BUSY_ENTRIES = 10_000
LARGE_DIFF = 100_000
ROOT = "/ledgers/bench/"


def prepare(sdk: SDKStore, entries: int) -> tuple[int, int]:
    """Gives the commits on either side of the large difference. Small commits follow it."""
    sdk.update_schema(SDKStore.from_schema_classes([Company]).schema_json())
    workloads.load(sdk, entries)
    with sdk.transaction(meta={"source": "ticker"}) as tx:
        for number in range(BUSY_ENTRIES):
            day = f"{1990 + number // 336}-{number // 28 % 12 + 1:02}-{number % 28 + 1:02}"
            tx.set(Company.staff, sdk.ref(Company, code="BUSY"), number, meta={"valid_from": day})
    before = sdk.head().seq
    with sdk.transaction(meta={"source": "registry"}) as tx:
        for number in range(min(LARGE_DIFF, entries // FIELDS)):
            tx.set(Company.sector, sdk.ref(Company, code=code(number)), f"New sector {number % 7}")
    after = sdk.head().seq
    for number in range(100):
        with sdk.transaction() as tx:
            for other in range(30):
                tx.set(Company.staff, sdk.ref(Company, code=code(number * 30 + other)), -1)
    return before, after


def addresses(sdk: SDKStore, companies: int, before: int, after: int) -> dict[str, Callable[[], str]]:
    pick = random.Random(7).randrange
    busy = [entry.id for entry in sdk.history("company/code=BUSY")]

    def company() -> str:
        return f"company/code={code(pick(companies))}"

    def small_diff() -> str:
        return f"changes/?from_at={(seq := after + pick(100))}&at={seq + 1}"

    return {
        "Overview": lambda: "",
        "Overview, in the past": lambda: f"?at={pick(3, after)}",
        "Entities": lambda: f"entities/?after={company()}",
        "Entities, in the past": lambda: f"entities/?at={before}&after={company()}",
        "Entities with a common value": lambda: f"entities/?field=country&test=is&text=Country+{pick(53)}",
        "Entities with a rare value": lambda: f"entities/?field=staff&test=is&text={pick(5_000)}",
        "Entities with part of a text": lambda: f"entities/?field=name&test=contains&text={pick(100, 999)}",
        "Entities with a text that none has": lambda: f"entities/?field=sector&test=contains&text=z{pick(99)}",
        "Entity": lambda: f"entity/?ref={company()}",
        "Entity of 10,000 entries, first page": lambda: "entity/?ref=company/code=BUSY",
        "Entity of 10,000 entries, last pages": lambda: f"entity/?ref=company/code=BUSY&before={busy[pick(50, 500)]}",
        "Edit form": lambda: f"edit/assert/?ref={company()}&field=name",
        "Search for a key": lambda: f"search/?q={code(pick(companies))}",
        "Search for part of a name": lambda: f"search/?q={pick(companies) * 7919 % 1_000_003}+ltd",
        "Search with no match": lambda: f"search/?q=zq{pick(1_000)}",
        "Changes of one commit": small_diff,
        "Changes, large, later pages": lambda: (
            f"changes/?from_at={before}&at={after}&after=company/code={code(pick(99))}"
        ),
        "Log": lambda: f"log/?before={after + pick(100)}",
        "Log query": lambda: f"log/query/?type0=company:staff&key0=value&value0={pick(5_000)}",
        "Commit": lambda: f"commits/{after}/?after={sdk.commit(after).entry_ids[pick(1_000)]}",
        "Entry with its proof": lambda: f"entries/{busy[pick(BUSY_ENTRIES)]}/",
    }


def timed(client: Any, path: str) -> tuple[float, float]:
    """Milliseconds on the clock, and of this process's CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    response = client.get(ROOT + path)
    spent = (time.perf_counter() - wall) * 1000, (time.process_time() - cpu) * 1000
    if response.status_code != 200:
        raise SystemExit(f"{path} answered {response.status_code}.")
    return spent


def queries(client: Any, sdk: SDKStore, path: str) -> int:
    database = sdk.head().frame.window.log.database
    with patch.object(database, "rows", wraps=database.rows) as rows:
        timed(client, path)
    return int(rows.call_count)


def main(place: Place, entries: int, requests: int) -> None:
    os.environ |= {"WORKBENCH_HOME": str(place.folder), "DJANGO_SETTINGS_MODULE": "workbench.settings"}
    os.environ["DATABASE_URL"] = place.url or ""
    django.setup()
    from django.test import Client

    from workbench import home
    from workbench.accounts.models import User
    from workbench.ledgers.models import Ledger

    home.prepare()
    sdk = Ledger.found("bench").store
    before, after = prepare(sdk, entries)
    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.create_superuser("reader"))
    print(f"{sdk.head().last_id:,} entries", flush=True)
    large = f"changes/?from_at={before}&at={after}"
    for what, path in {
        "The first overview, which builds the counts and the search index": "",
        f"The first page of {len(sdk.commit(after).entry_ids):,} changes (target: under 1,000 ms)": large,
        "Counting them, in a second request": large + "&count=1",
        "The first visit to an entity of 10,000 entries": "entity/?ref=company/code=BUSY",
    }.items():
        print("{:<72} {:>8,.0f} ms  (CPU {:,.0f} ms)".format(what, *timed(client, path)), flush=True)
    print(f"\n{'Page (target: p95 under 100 ms)':<40} {'median':>8} {'p95':>8} {'CPU p95':>8} {'queries':>8}")
    for what, path_of in addresses(sdk, entries // FIELDS, before, after).items():
        count = queries(client, sdk, path_of())
        wall, cpu = zip(*(timed(client, path_of()) for _ in range(requests)), strict=True)
        slow, slow_cpu = (statistics.quantiles(column, n=20, method="inclusive")[-1] for column in (wall, cpu))
        print(f"{what:<40} {statistics.median(wall):>8.0f} {slow:>8.0f} {slow_cpu:>8.0f} {count:>8}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--requests", type=int, default=40, help="for each page")
    parser.add_argument("--engine", choices=ENGINES, action="append")
    given = parser.parse_args()
    for engine in given.engine or ENGINES:
        print(f"\nPages on {engine}", flush=True)
        with empty_place(engine) as place:
            apart(main, place, given.entries, given.requests)
