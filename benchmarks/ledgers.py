"""What many ledgers cost: `python -m benchmarks.ledgers [--shape embedded|composed] [--ledgers N]`.

It makes the ledgers, then has eight clients write to and read each. It counts PostgreSQL's connections and the
files that the processes have open, before and after, and the CPU time that they use when idle. It needs Linux.
"""

import argparse
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from tests.production import deployments

_CLIENTS = 8
_IDLE_SECONDS = 20


def _cpu_seconds(pids: list[int]) -> float:
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def _report(deployment: Any, ledgers: int) -> None:
    pids = [process.pid for process in deployment.processes]
    before = _cpu_seconds(pids)
    time.sleep(_IDLE_SECONDS)
    idle = (_cpu_seconds(pids) - before) / _IDLE_SECONDS
    files = max(len(list(Path(f"/proc/{pid}/fd").iterdir())) for pid in pids)
    connections = f", {deployment.connections()} connections" if isinstance(deployment, deployments.Composed) else ""
    print(f"  {ledgers} ledgers: at most {files} open files in a process{connections}; idle at {idle:.0%} of a core")


def _use(deployment: Any, name: str) -> None:
    deployment.admin.api(name, "/transactions", {"writes": [{"op": "append", "type": "seen"}]})
    deployment.admin.api(name, "/events")


def main() -> None:
    shapes = {"embedded": deployments.Embedded, "composed": deployments.Composed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", choices=shapes, help="by default both")
    parser.add_argument("--ledgers", type=int, default=300)
    given = parser.parse_args()
    deployments.LEASE.clear()
    for shape in [given.shape] if given.shape else shapes:
        print(shape, flush=True)
        with tempfile.TemporaryDirectory() as folder, deployments.running(shapes[shape], Path(folder)) as deployment:
            _report(deployment, 0)
            for name in (names := [f"many-{number}" for number in range(given.ledgers)]):
                deployment.admin.post("/ledgers/", name=name)
            with ThreadPoolExecutor(_CLIENTS) as pool:
                list(pool.map(partial(_use, deployment), names * 2))
            _report(deployment, given.ledgers)


if __name__ == "__main__":
    main()
