"""What the entity types and fields of a schema were called before migrations renamed them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ledger_core.schema.model import EntityDef, Schema
from ledger_core.values.text import snake_case


class Renames:
    def __init__(self, plans: Iterable[Iterable[Mapping[str, Any]]], schema: Schema) -> None:
        """The plans come oldest first, and the last one led to the schema."""
        self._steps = [step for plan in plans for step in plan if step["op"] in ("rename_entity", "rename_field")]
        self._schema = schema

    def entity(self, name: str) -> EntityDef | None:
        """The entity type that has this name, or else one that had it."""
        if found := self._schema.find_entity(name):
            return found
        once = (item for item in self._schema.entities if snake_case(name) in dict(self._stages(item)))
        return next(once, None)

    def former_fields(self, entity: EntityDef) -> dict[str, str]:
        """Today's name for each name that a field once had, and that none has now."""
        today, *earlier = (names for _, names in self._stages(entity))
        return {old: new for names in reversed(earlier) for old, new in names.items() if old not in today}

    def first_fields(self, entity: EntityDef) -> dict[str, str]:
        """Today's name for each name from before the first plan."""
        return list(self._stages(entity))[-1][1]

    def _stages(self, entity: EntityDef) -> Iterator[tuple[str, dict[str, str]]]:
        """Today and before each rename, newest first: its prefix, and today's name for each of its fields."""
        prefix, names = entity.prefix, {name: name for name in (*entity.identity_named, *entity.field_named)}
        yield prefix, names
        for step in reversed(self._steps):
            if step["op"] == "rename_entity":
                prefix = snake_case(step["entity"]) if snake_case(step["to"]) == prefix else prefix
            else:
                owner, _, old = step["field"].partition(":")
                if snake_case(owner) == prefix and (new := step["to"].rpartition(":")[2]) in names:
                    names = {old if name == new else name: today for name, today in names.items()}
            yield prefix, names
