"""Memory and time of an import: python -m benchmarks.imports [--entries N] [--format csv|xlsx|json|jsonl]

The file is loaded into a new SQLite ledger by a process of its own. It has ten columns: a key, text, whole
numbers, amounts with a decimal comma, day-first dates and a reference. A second snapshot then changes one row in 100.
"""

import argparse
import csv
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import apart, measured
from ledger_core import ImportOptions, SDKStore

HEADER = ["Code", "Name", "Sector", "Country", "City", "Staff", "Revenue", "Founded", "Listed", "Parent"]
TYPES = {"Staff": "int", "Revenue": "decimal", "Founded": "date", "Listed": "bool", "Parent": "ref:Company"}
OPTIONS = ImportOptions(entity="Company", keys=["Code"], types=TYPES, snapshot=True, valid_from="filename")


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


def load(ledger: Path, file: Path) -> int:
    """Gives the number of entities added or changed."""
    with SDKStore.open(ledger) if ledger.exists() else SDKStore.from_schema_classes([], ledger) as sdk:
        [report] = sdk.imports.load(file, OPTIONS)
    return report.added + report.changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000, help="the number of cells")
    parser.add_argument("--format", choices=["csv", "xlsx", "json", "jsonl"], default="csv")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for version, delivery in enumerate(["first", "second"]):
            file = Path(folder, f"2024-0{version + 1}-01.{given.format}")
            apart(write, file, given.entries // len(HEADER), version)
            cost = apart(measured, load, Path(folder, "ledger.db"), file)
            print(
                f"{delivery} delivery of {given.entries:,} cells, writing {cost.result:,} entities: {cost}", flush=True
            )
    print("target: under 500 MB for a million cells, and the same time for each cell at ten million")


if __name__ == "__main__":
    main()
