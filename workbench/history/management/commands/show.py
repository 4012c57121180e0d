from argparse import ArgumentParser
from collections.abc import Iterable
from typing import Any

from ledger_core import Cut, ErrorCode, LedgerError, Snapshot
from ledger_core.errors import invalid_argument, shown
from ledger_core.schema.model import EntityDef
from ledger_core.values.conversions import from_text
from ledger_core.values.exports import json_value
from workbench.ledgers.cuts import CutChoice, add_cut_arguments
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, add_format


class Command(WorkbenchCommand):
    help = "Print the entities of a type, or one of them, at any point in time."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("entity")
        parser.add_argument("key", nargs="*", help="one value for each part of the identity")
        add_cut_arguments(parser)
        add_format(parser)

    def run(self, **options: Any) -> None:
        choice = CutChoice(options["as_of"], options["valid_at"], options["view"])
        cut = choice.resolve(Ledger.named(options["ledger"]).store)
        entity = cut.schema.entity(options["entity"])
        snapshots = [_one(cut, entity, options["key"])] if options["key"] else _every(cut, entity)
        rows = map(Snapshot.to_dict, snapshots)
        if options["format"] == "jsonl":
            self.write_json_lines(
                {k: json_value(v) for k, v in row.items() if v not in (None, frozenset())} for row in rows
            )
        else:
            header = [part.name for part in entity.identity] + [item.name for item in entity.fields]
            self.write_rows(options["format"], header, (list(row.values()) for row in rows))


def _every(cut: Cut, entity: EntityDef) -> Iterable[Snapshot]:
    found = cut.find(entity.name)
    if any(part.type == "int" for part in entity.identity):
        # Addresses sort as text, where 10 comes before 2.
        return sorted(found, key=lambda item: [(item[p.name] is None, item[p.name]) for p in entity.identity])
    return found


def _one(cut: Cut, entity: EntityDef, key: list[str]) -> Snapshot:
    if len(key) > len(entity.identity):
        names = ", ".join(part.name for part in entity.identity)
        raise invalid_argument(f"A {entity.name} is identified by {names}.", "Put quotes around a key with spaces.")
    identity = {part.name: from_text(part.type, text) for part, text in zip(entity.identity, key, strict=False)}
    if (found := cut.get(entity.name, **identity)) is None:
        message = f"There is no {entity.name} {shown(' '.join(key))} at that point."
        raise LedgerError(ErrorCode.NOT_FOUND, message, value=key, remedy="Check the key, or try another --valid-at.")
    return found
