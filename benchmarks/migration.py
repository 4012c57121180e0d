"""Migrating a ledger: `python -m benchmarks.migration [--entries N]`.

The plan renames a field and a type and changes a field's type. The time covers the dry run, the replay, verifying the
new ledger and comparing the two.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import apart, measured
from ledger_core import SDKStore

_PLAN = [
    {"op": "rename_field", "field": "company:name", "to": "legal_name"},
    {"op": "change_type", "field": "company:staff", "to": "decimal"},
    {"op": "rename_entity", "entity": "Company", "to": "Firm"},
]


def load(folder: Path, entries: int) -> None:
    with SDKStore.from_schema_classes([workloads.Company], folder / "old.db") as sdk:
        workloads.load(sdk, entries)


def migrate(folder: Path) -> None:
    with SDKStore.open(folder / "old.db") as sdk:
        sdk.migrate(_PLAN, folder / "new.db").close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    entries = parser.parse_args().entries
    with tempfile.TemporaryDirectory() as name:
        apart(load, Path(name), entries)
        cost = apart(measured, migrate, Path(name))
        print(f"migrating {entries:,} entries: {cost}; target 120 s for a million, and 500 MB")


if __name__ == "__main__":
    main()
