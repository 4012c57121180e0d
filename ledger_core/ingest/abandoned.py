"""The keys and fields that only undone imports ever used. The next import may define them anew."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ledger_core.facts.frame import Frame
from ledger_core.log.records import RETRACT, Record, SystemType
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.transactions.ledger import Ledger


@dataclass(frozen=True, slots=True)
class Abandoned:
    """Of one entity type."""

    fields: frozenset[str] = frozenset()
    key: bool = False
    """Whether the whole type is."""

    def left_out_of(self, schema: Schema, entity: str) -> Schema:
        if (known := schema.find_entity(entity)) is None or not (self.key or self.fields):
            return schema
        if self.key:
            return Schema(item for item in schema.entities if item is not known)
        kept = tuple(item for item in known.fields if item.name not in self.fields)
        return schema.with_entity(
            replace(known, fields=kept, label=None if known.label in self.fields else known.label)
        )


def abandoned_in(ledger: Ledger, head: Frame, entity: str) -> Abandoned:
    """What an undone import made, while no claim of it stands and no rule or other type names it."""
    if (known := head.schema.find_entity(entity)) is None:
        return Abandoned()
    undone = ledger.log.records(record.data["import"] for record in ledger.system_records(SystemType.IMPORT_UNDONE))
    if not (imports := [past for past in undone if past.data["entity"] == known.name]):
        return Abandoned()
    rules = "\n".join(record.data["text"] for record in ledger.system_records(SystemType.RULE_SET))
    made = {name for past in imports for name in past.data["new_fields"]} & known.field_named.keys()
    fields = frozenset(name for name in made if _is_unused(head, known.predicate(name), rules))
    others = (item for other in head.schema.entities if other is not known for item in other.fields)
    is_named = f"{known.prefix}:" in rules or any(item.target == known.name for item in others)
    whole = fields == known.field_named.keys() and not is_named and _made_the_type(ledger, imports, known)
    return Abandoned(fields, whole and _is_unused(head, known.exists, rules))


def _is_unused(head: Frame, predicate: str, rules: str) -> bool:
    standing = set()
    for record in head.window.index.of_type(predicate):
        if record.kind == RETRACT:
            standing.discard(record.retracts or 0)
        else:
            standing.add(record.id)
    return not standing and predicate not in rules


def _made_the_type(ledger: Ledger, imports: Iterable[Record], entity: EntityDef) -> bool:
    return any(ledger.schema_at(ledger.commit(past.seq - 1)).find_entity(entity.name) is None for past in imports)
