"""How long each page takes in the server: `python -m benchmarks.pages [--entries N]... [--engine sqlite|postgres]`.

Each request but the repeated diff asks for another entity, position or word, so that the workbench remembers no
answer. A second process then makes the same requests, when the database or the system has their data in memory.
Pages and sizes take turns, so that a slow spell of the machine falls on all of them.
"""

import argparse
import gc
import multiprocessing
import os
import random
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import django

from benchmarks import workloads
from benchmarks.databases import ENGINES, Place, empty_place
from benchmarks.workloads import FIELDS, Company, code
from ledger_core import SDKStore
from ledger_core.facts import rosters, summaries

BUSY_ENTRIES = 10_000
LARGE_DIFF = 100_000
CANDIDATES = 2_000
OTHER_SECTIONS = (
    *("retractions", "review", "review/lost-support", "rules", "documents", "files", "branches", "imports"),
    *("packages", "schema", "settings/views", "members"),
)
ROOT = "/ledgers/bench/"


def _review_some(sdk: SDKStore, companies: int) -> None:
    """Half of the candidates are accepted, and the others wait."""
    with sdk.transaction() as tx:
        for number in range(0, companies, max(1, companies // CANDIDATES)):
            tx.add(Company.tag, sdk.ref(Company, code=code(number)), "held")
    sdk.rules.save("held", 'propose company:ultimate_parent(C, P) :- company:tag(C, "held"), company:parent(C, P).')
    sdk.rules.run("held")
    sdk.review.decide(list(sdk.review.pending())[::2], "accept")


def prepare(sdk: SDKStore, entries: int) -> tuple[int, int]:
    """Gives the commits on either side of the large difference. Small commits follow it."""
    sdk.update_schema(SDKStore.from_schema_classes([Company]).schema_json())
    workloads.load(sdk, entries)
    _review_some(sdk, entries // FIELDS)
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
    sdk.review.check_support()
    return before, after


def addresses(sdk: SDKStore, companies: int, before: int, after: int) -> dict[str, Callable[[], str]]:
    pick = random.Random(7).randrange
    busy = [entry.id for entry in sdk.history("company/code=BUSY")]

    def company() -> str:
        return f"company/code={code(pick(companies))}"

    def small_diff() -> str:
        return f"changes/?from_at={(seq := after + pick(100))}&at={seq + 1}"

    def in_the_past(path: str) -> str:
        return f"{path}/?at={pick(before, after + 100)}"

    return {
        "Overview": lambda: "",
        "Overview, in the past": lambda: f"?at={pick(before, after + 100)}",
        "Overview, in the distant past": lambda: f"?at={pick(3, before)}",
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
        "Search that fills its page": lambda: f"search/?q={pick(1_000, 10_000)}+ltd",
        "Search, showing more": lambda: f"search/?q={pick(100, 1_000)}+ltd&more=1",
        "Search with no match": lambda: f"search/?q=zq{pick(1_000)}",
        "Changes of one commit": small_diff,
        "Changes, large, later pages": lambda: (
            f"changes/?from_at={before}&at={after}&after=company/code={code(pick(99))}"
        ),
        "Log": lambda: f"log/?before={after + pick(100)}",
        "Log query": lambda: f"log/query/?type0=company:staff&key0=value&value0={pick(5_000)}",
        "Commit": lambda: f"commits/{after}/?after={sdk.commit(after).entry_ids[pick(1_000)]}",
        "Entry with its proof": lambda: f"entries/{busy[pick(BUSY_ENTRIES)]}/",
        "Chain of an entry": lambda: f"entries/{busy[pick(BUSY_ENTRIES)]}/chain/",
    } | {f"{path}, in the past": partial(in_the_past, path) for path in OTHER_SECTIONS}


class Site:
    """One ledger behind the web application, in a process of its own."""

    def __init__(self, place: Place) -> None:
        os.environ |= {"WORKBENCH_HOME": str(place.folder), "DJANGO_SETTINGS_MODULE": "workbench.settings"}
        os.environ["DATABASE_URL"] = place.url or ""
        django.setup()
        gc.freeze()  # As the workbench command does.
        from django.test import Client

        from workbench import home
        from workbench.accounts.models import User
        from workbench.ledgers.models import Ledger

        home.prepare()
        self._sdk = (Ledger.find("bench") or Ledger.found("bench")).store
        self._client = Client(headers={"host": "localhost"})
        self._client.force_login(User.objects.first() or User.objects.create_superuser("reader"))

    def fill(self, entries: int) -> None:
        self._sides = prepare(self._sdk, entries)
        self._addresses = addresses(self._sdk, entries // FIELDS, *self._sides)

    def _timed(self, path: str) -> float:
        started = time.perf_counter()
        if (status := self._client.get(ROOT + path).status_code) != 200:
            raise RuntimeError(f"{path} answered {status}.")
        return (time.perf_counter() - started) * 1000

    def build_index(self) -> dict[str, float]:
        overview, frame, started = self._timed(""), self._sdk.head().frame, time.perf_counter()
        summaries.catch_up(frame)
        between = time.perf_counter()
        rosters.catch_up(frame, 30)
        return {
            "A process's first page: the overview, unindexed": overview,
            "Building the search index": (between - started) * 1000,
            "Building the index for filters": (time.perf_counter() - between) * 1000,
        }

    def first_visits(self) -> dict[str, float]:
        large = "changes/?from_at={}&at={}".format(*self._sides)
        changes = len(self._sdk.commit(self._sides[1]).entry_ids)
        return {
            f"The first page of {changes:,} changes (target 1,000)": self._timed(large),
            "Counting them, in a second request": self._timed(large + "&count=1"),
            "Deriving lost support in the past, in a second request": self._timed(f"?at={self._sides[0]}&derive=1"),
            "The first visit to an entity of 10,000 entries": self._timed("entity/?ref=company/code=BUSY"),
        }

    def queries(self) -> dict[str, int]:
        database, counts = self._sdk.head().frame.window.log.database, {}
        for what, path in [(what, path_of()) for what, path_of in self._addresses.items()]:
            with patch.object(database, "rows", wraps=database.rows) as rows:
                self._timed(path)
            counts[what] = rows.call_count
        return counts

    def next_paths(self) -> dict[str, str]:
        return {what: path_of() for what, path_of in self._addresses.items()}

    def visit(self, paths: dict[str, str]) -> dict[str, float]:
        return {what: self._timed(path) for what, path in paths.items()}


_site: Site


def _begin(place: Place) -> None:
    global _site
    _site = Site(place)


def _call(method: str, *arguments: object) -> Any:
    return getattr(_site, method)(*arguments)


def _process(stack: ExitStack, place: Place) -> Callable[..., Any]:
    """Gives a function that calls a method of its `Site`."""
    process = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
    process.submit(_begin, place).result()
    return lambda *call: process.submit(_call, *call).result()


def _show_pages(title: str, queries: list[dict[str, int]], rounds: list[list[dict[str, float]]]) -> None:
    """Each list has an item for each size."""
    growth = "  ratios (target 2)" if len(queries) > 1 else ""
    print(f"\n{f'{title} (target: p95 under 100 ms)':<56}{'  median     p95 queries' * len(queries)}{growth}")
    for what in queries[0]:
        line, figures = f"{what:<56}", []
        for size, counts in enumerate(queries):
            times = [each[size][what] for each in rounds]
            median, p95 = statistics.median(times), statistics.quantiles(times, n=20, method="inclusive")[-1]
            figures.append((median, p95))
            line += f"{median:8.0f}{p95:8.0f}{counts[what]:8}"
        ratios = (f"{large / small:8.2f}" for small, large in zip(figures[0], figures[-1], strict=True))
        print(line + ("".join(ratios) if growth else ""), flush=True)


def main(engine: str, sizes: list[int], requests: int) -> None:
    with ExitStack() as stack:
        places = [stack.enter_context(empty_place(engine)) for _ in sizes]
        firsts = [_process(stack, place) for place in places]
        for site, size in zip(firsts, sizes, strict=True):
            site("fill", size)
        print(f"\n{f'Pages on {engine}, in ms':<56}{''.join(f'{size:>12,}' for size in sizes)}")
        for method in ("build_index", "first_visits"):
            for row in zip(*(site(method).items() for site in firsts), strict=True):
                print(f"{row[0][0]:<56}{''.join(f'{spent:12,.0f}' for _, spent in row)}", flush=True)
        queries, seconds = [site("queries") for site in firsts], [_process(stack, place) for place in places]
        for first, second in zip(firsts, seconds, strict=True):
            second("visit", first("next_paths"))  # A process's first visits have their own table.
        cold, warm = [], []
        for _ in range(requests):
            paths = [site("next_paths") for site in firsts]
            cold.append([site("visit", each) for site, each in zip(firsts, paths, strict=True)])
            warm.append([site("visit", each) for site, each in zip(seconds, paths, strict=True)])
        _show_pages("Data as found", queries, cold)
        _show_pages("Data in memory", queries, warm)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, action="append", help="by default 1,000,000; give two to compare them")
    parser.add_argument("--requests", type=int, default=100, help="for each page")
    parser.add_argument("--engine", choices=ENGINES, action="append")
    given = parser.parse_args()
    for chosen in given.engine or ENGINES:
        main(chosen, given.entries or [1_000_000], given.requests)
