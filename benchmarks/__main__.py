"""Every benchmark, one after another: `python -m benchmarks [--entries N] [NAME]...`."""

import argparse
import os
import platform
import sqlite3
import subprocess
import sys

_SIZED = ("peers", "imports", "rules", "review", "pages", "packages", "migration", "documents")
_ALL = (*_SIZED, "load", "ledgers")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(_ALL)}")
    parser.add_argument("--entries", help="by default a million, and for the peers 100,000 as well")
    given = parser.parse_args()
    for name in set(given.names).difference(_ALL):
        parser.error(f"There is no benchmark {name}. Use some of: {', '.join(_ALL)}.")
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, {versions}")
    failed = []
    for name in given.names or _ALL:
        print(f"\n== {name}", flush=True)
        size = ["--entries", given.entries] if given.entries and name in _SIZED else []
        failed += [name] * bool(subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *size]).returncode)
    sys.exit(f"These failed: {', '.join(failed)}." if failed else 0)


if __name__ == "__main__":
    main()
