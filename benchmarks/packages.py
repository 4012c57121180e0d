"""Exporting and verifying a package: `python -m benchmarks.packages [--entries N] [--rules]`.

Each step runs in a process of its own, so that its peak memory is its own. Run it at ten million entries to see that
memory stays flat. `--rules` adds a run over every company and 200 accepted facts, which verifying has to replay.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import apart, measured
from ledger_core import SDKStore, verify_package

_RULE = 'propose company:tag(C, "large") :- company:staff(C, N), N >= 4990, company:country(C, _).'
_STATED_ENTRIES = 1_000_000
_MEGABYTES = 300


def load(folder: Path, entries: int, rules: bool) -> None:
    with SDKStore.from_schema_classes([workloads.Company], folder / "ledger.db") as sdk:
        workloads.load(sdk, entries)
        if rules:
            sdk.rules.save("size", _RULE)
            sdk.rules.run("size")
            sdk.review.decide(sdk.review.pending(limit=200), "accept")


def export(folder: Path) -> None:
    with SDKStore.open(folder / "ledger.db") as sdk:
        sdk.export_package(folder / "audit.zip")


def verify(folder: Path) -> None:
    if not (result := verify_package(folder / "audit.zip")):
        raise RuntimeError(str(result))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=_STATED_ENTRIES)
    parser.add_argument("--rules", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        apart(load, folder := Path(name), given.entries, given.rules)
        for step, seconds in ((export, 60), (verify, 30)):
            cost = apart(measured, step, folder)
            print(
                f"{step.__name__} of {given.entries:,} entries: {cost};"
                f" target under {seconds} s for {_STATED_ENTRIES:,}, and under {_MEGABYTES} MB",
                flush=True,
            )
        print(f"the zip takes {(folder / 'audit.zip').stat().st_size / 2**20:.0f} MB")


if __name__ == "__main__":
    main()
