"""`python -m benchmarks.peers [--entries N]... [--engine sqlite|postgres] [--growth]`

The systems take turns, batch by batch and round by round, so that a slow spell of the machine falls on all of them.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import psycopg

from benchmarks.databases import ENGINES, empty_place
from benchmarks.peers import trials
from benchmarks.peers.ours import location
from benchmarks.workloads import FIELDS
from ledger_core import SDKStore

OURS, FLOOR, SMALLER = "ledger", "raw SQL", "a tenth of it"
_SYSTEMS = {
    OURS: "ours:Ours",
    "eventsourcing": "aggregates:EventSourcing",
    "simple-history": "django_tables:SimpleHistory",
    "pghistory": "django_tables:PgHistory",
    FLOOR: "floor:Floor",
}
_ENTITIES_PER_TRANSACTION = 10_000
_ROUNDS = 30


class Task(NamedTuple):
    title: str
    method: str
    target: float | None


_COMMITS = (
    Task("one durable commit", "commit_one_field", 1.0),
    Task("  of all five fields", "commit_five_fields", None),
)
_READS = (
    Task("read an entity now", "now", 0.8),
    Task("  one with 16 versions", "now_versioned", None),
    Task("read an entity in the past", "past", 0.4),
    Task("an entity's history", "history", 1.0),
)


class Comparison:
    """Of the ledger with its peers."""

    def __init__(self, stack: ExitStack, sizes: dict[str, int], engine: str) -> None:
        self._sizes = sizes
        self._places = {name: stack.enter_context(empty_place(engine)) for name in sizes}
        spawn = multiprocessing.get_context("spawn")
        self._processes = {name: stack.enter_context(ProcessPoolExecutor(1, spawn)) for name in sizes}
        for name, process in self._processes.items():
            process.submit(trials.begin, self._system(name), self._places[name], sizes[name] // FIELDS).result()

    def _system(self, name: str) -> str:
        return _SYSTEMS[name]

    def _judged(self, task: Task, seconds: dict[str, float]) -> tuple[float, float | None]:
        """The ratio, and its target."""
        return seconds[OURS] / min(each for name, each in seconds.items() if name not in (OURS, FLOOR)), task.target

    def _call(self, name: str, *arguments: object) -> Any:
        return self._processes[name].submit(trials.call, *arguments).result()

    def run(self) -> None:
        names = list(self._processes)
        readers = [name for name in names if name != FLOOR]
        print(f"{'microseconds':28}{''.join(f'{name:>16}' for name in names)}{'ratio':>8}{'target':>8}")
        self._show(Task("bulk load, for each fact", "load", 1.25 if self._sizes[OURS] < 10**6 else 1.0), self._load())
        for name in readers:
            self._call(name, "add_versions")
        for url in filter(None, (place.url for place in self._places.values())):
            with psycopg.connect(url, autocommit=True) as database:
                database.execute("VACUUM ANALYZE")
        for task in (*_COMMITS, *_READS):
            takers, average = (names, mean) if task in _COMMITS else (readers, median)
            rounds = [{name: self._call(name, task.method) for name in takers} for _ in range(_ROUNDS)]
            self._show(task, {name: average(times[name] for times in rounds) for name in takers})
        self._show_opening_and_size()

    def _load(self) -> dict[str, float]:
        seconds = dict.fromkeys(self._sizes, 0.0)
        for start in range(0, max(self._sizes.values()) // FIELDS, _ENTITIES_PER_TRANSACTION):
            for name, size in self._sizes.items():
                if numbers := range(start, min(size // FIELDS, start + _ENTITIES_PER_TRANSACTION)):
                    seconds[name] += self._call(name, "load", numbers) / size
        return seconds

    def _show(self, task: Task, seconds: dict[str, float]) -> None:
        cells = [f"{seconds[name] * 1e6:16,.1f}" if name in seconds else " " * 16 for name in self._processes]
        ratio, target = self._judged(task, seconds)
        cells += [f"{ratio:8.2f}", f"{target:8.2f}{'' if ratio <= target else '  missed'}" if target else ""]
        print(f"{task.title:28}{''.join(cells)}", flush=True)

    def _show_opening_and_size(self) -> None:
        place, openings = self._places[OURS], []
        self._processes[OURS].shutdown()
        for _ in range(_ROUNDS):
            started = time.perf_counter()
            with SDKStore.open(location(place)) as sdk:
                openings.append(time.perf_counter() - started)
                entries = sdk.head().last_id + 1 - sdk.head().seq
        print(f"opening the ledger: {openings[0] * 1e3:.1f} ms at first, then {median(openings) * 1e3:.1f} (target 50)")
        if place.url is None:
            print(f"bytes for each entry: {Path(location(place)).stat().st_size / entries:.0f} (target under 250)")


class Growth(Comparison):
    """Of the ledger with itself at a tenth of the size."""

    def _system(self, name: str) -> str:
        return _SYSTEMS[OURS]

    def _judged(self, task: Task, seconds: dict[str, float]) -> tuple[float, float | None]:
        return seconds[OURS] / seconds[SMALLER], None if task.method == "load" else 1.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, action="append", help="by default 100,000 and then 1,000,000")
    parser.add_argument("--engine", choices=ENGINES, action="append")
    parser.add_argument("--growth", action="store_true", help="compare with a tenth of the size, not with the peers")
    given = parser.parse_args()
    for entries in given.entries or [100_000, 1_000_000]:
        for engine in given.engine or ENGINES:
            sizes = {name: entries for name in _SYSTEMS if name != "pghistory" or engine == "postgres"}
            print(f"\n{entries:,} facts on {engine}")
            with ExitStack() as stack:
                if given.growth:
                    Growth(stack, {OURS: entries, SMALLER: entries // 10}, engine).run()
                else:
                    Comparison(stack, sizes, engine).run()


if __name__ == "__main__":
    main()
