"""Memory and time of an import: python -m benchmarks.imports [--cells N]... [--format csv|xlsx|json|jsonl]

Each size is loaded into a new SQLite ledger by a process of its own. The file has ten columns: a key, text, whole
numbers, amounts with a decimal comma, day-first dates and a reference. A second snapshot then changes one row in 100.
"""

import argparse
import csv
import json
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from ledger_core import ImportOptions, SDKStore

HEADER = ["Code", "Name", "Sector", "Country", "City", "Staff", "Revenue", "Founded", "Listed", "Parent"]
TYPES = {"Staff": "int", "Revenue": "decimal", "Founded": "date", "Listed": "bool", "Parent": "ref:Company"}
OPTIONS = ImportOptions(entity="Company", keys=["Code"], types=TYPES, snapshot=True, valid_from="filename")
TARGET_CELLS, TARGET_MB = 1_000_000, 500


def rows(count: int, version: int) -> Iterator[list[str]]:
    for n in range(count):
        name = f"Société {n * 7919 % 1_000_003}{' II' * (version and not n % 100)}"
        texts = [f"C{n:08}", name, f"Sector {n % 11}", f"Country {n % 53}", f"City {n % 997}"]
        day = f"{n % 28 + 1:02}/{n % 12 + 1:02}/{1900 + n % 120}"
        yield [*texts, str(n % 5_000), f"{n * 37 % 999_983},{n % 100:02}", day, "YN"[n % 2], f"C{n - n % 10:08}"]


def write(path: Path, count: int, version: int) -> None:
    if path.suffix == ".xlsx":
        from openpyxl import Workbook

        book = Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in (HEADER, *rows(count, version)):
            sheet.append(row)
        book.save(path)
        return
    objects = (json.dumps(dict(zip(HEADER, row, strict=True))) for row in rows(count, version))
    with path.open("w", encoding="utf-8", newline="") as file:
        if path.suffix == ".csv":
            csv.writer(file, delimiter=";").writerows([HEADER, *rows(count, version)])
        else:
            file.write("\n".join(objects) if path.suffix == ".jsonl" else "[" + ",\n".join(objects) + "]")


def load(ledger: Path, file: Path) -> tuple[float, float, float, int]:
    """Seconds, CPU seconds, the process's peak MB, and the entities added or changed."""
    with SDKStore.open(ledger) if ledger.exists() else SDKStore.from_schema_classes([], ledger) as sdk:
        wall, cpu = time.perf_counter(), time.process_time()
        [report] = sdk.imports.load(file, OPTIONS)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return wall, cpu, peak, report.added + report.changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, action="append", help="default: 100,000 and 1,000,000")
    parser.add_argument("--format", choices=["csv", "xlsx", "json", "jsonl"], default="csv")
    given = parser.parse_args()
    print(
        f"{'cells':>11} {'delivery':<9} {'written':>9} {'s':>7} {'CPU s':>7} {'CPU µs/cell':>12} {'peak MB':>8}  target"
    )
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for cells in given.cells or [TARGET_CELLS // 10, TARGET_CELLS]:
            with tempfile.TemporaryDirectory() as folder:
                for version, delivery in enumerate(["first", "second"]):
                    file = Path(folder, f"2024-0{version + 1}-01.{given.format}")
                    fresh.submit(write, file, cells // len(HEADER), version).result()
                    wall, cpu, peak, written = fresh.submit(load, Path(folder, "ledger.db"), file).result()
                    figures = f"{written:>9,} {wall:>7.1f} {cpu:>7.1f} {cpu / cells * 1e6:>12.1f} {peak:>8.0f}"
                    target = f"under {TARGET_MB} MB" if cells == TARGET_CELLS else "the same time per cell"
                    print(f"{cells:>11,} {delivery:<9} {figures}  {target}", flush=True)


if __name__ == "__main__":
    main()
