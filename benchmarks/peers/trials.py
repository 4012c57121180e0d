"""One system, in a process of its own, doing timed pieces of the work. Every read is checked."""

import random
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from statistics import median
from typing import Any

from benchmarks.databases import Place
from benchmarks.peers import work
from benchmarks.peers.work import Change, System
from benchmarks.workloads import code

VERSIONS = 16
VERSIONED = 500
"""So many entities get all those versions."""
_PER_ROUND = 100

_trial: "Trial"


def begin(system: str, place: Place, entities: int) -> None:
    global _trial
    module, _, name = system.partition(":")
    _trial = Trial(getattr(import_module(f"benchmarks.peers.{module}"), name)(place), entities)


def call(method: str, *arguments: object) -> Any:
    return getattr(_trial, method)(*arguments)


def _timed(action: Callable[..., object], *arguments: object) -> tuple[float, Any]:
    started = time.perf_counter()
    result = action(*arguments)
    return time.perf_counter() - started, result


class Trial:
    """Entities are taken in one random order: the versioned ones, those only read, then those for single commits."""

    def __init__(self, system: System, entities: int) -> None:
        self._system = system
        self._random = random.Random(12)
        numbers = self._random.sample(range(entities), min(entities, 20 * VERSIONED))
        half = len(numbers) // 2
        self._versioned, self._unchanged, self._spare = numbers[:VERSIONED], numbers[VERSIONED:half], numbers[half:]
        self._marks: dict[int, object] = {}

    def load(self, numbers: range) -> float:
        return _timed(self._system.insert, [work.entity(number) for number in numbers])[0]

    def add_versions(self) -> None:
        self._system.prepare([code(number) for number in self._versioned])
        for version in range(2, VERSIONS + 1):
            self._marks[version - 1] = self._system.mark(version - 1)
            self._system.update([work.change(number, version) for number in self._versioned])

    def _commits(self, changed: Callable[[int, int], Change]) -> float:
        """The mean, so that checkpoints and other occasional work count."""
        changes = [changed(number, self._random.randrange(2, 9999)) for number in self._some(self._spare)]
        self._system.prepare([key for key, _ in changes])
        return sum(_timed(self._system.update, [change])[0] for change in changes) / len(changes)

    def commit_one_field(self) -> float:
        return self._commits(work.change)

    def commit_five_fields(self) -> float:
        return self._commits(work.entity)

    def _some(self, numbers: Sequence[int]) -> list[int]:
        return self._random.sample(numbers, _PER_ROUND)

    def _read(self, number: int, version: int, read: Callable[..., object], *arguments: object) -> float:
        seconds, values = _timed(read, code(number), *arguments)
        if values != work.state(number, version):
            raise RuntimeError(f"Version {version} of {code(number)} was read as {values}.")
        return seconds

    def now(self) -> float:
        return median(self._read(number, 1, self._system.now) for number in self._some(self._unchanged))

    def now_versioned(self) -> float:
        return median(self._read(number, VERSIONS, self._system.now) for number in self._some(self._versioned))

    def past(self) -> float:
        asked = [(number, self._random.randrange(1, VERSIONS)) for number in self._some(self._versioned)]
        return median(self._read(number, then, self._system.past, self._marks[then]) for number, then in asked)

    def history(self) -> float:
        reads = [_timed(self._system.history, code(number)) for number in self._some(self._versioned)]
        if any(len(changes) < VERSIONS for _, changes in reads):
            raise RuntimeError("A history lacks versions.")
        return median(seconds for seconds, _ in reads)
