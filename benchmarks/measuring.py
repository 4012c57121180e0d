"""The time and the memory of a step."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Measured(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    result: Any

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.megabytes:.0f} MB"


def peak_megabytes() -> float:
    """Unlike ru_maxrss, this does not inherit the peak of the process that spawned this one."""
    [peak] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(peak) / 1024


def measured(step: Callable[..., object], *arguments: object) -> Measured:
    started, cpu = time.perf_counter(), time.process_time()
    result = step(*arguments)
    return Measured(time.perf_counter() - started, time.process_time() - cpu, peak_megabytes(), result)


def apart(step: Callable[..., T], *arguments: object) -> T:
    """In a fresh process, which has none of the caches or the memory of the steps before."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(step, *arguments).result()
