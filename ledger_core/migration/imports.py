"""Carrying what imports remember across a migration, so that a source's next delivery finds its fields."""

from collections.abc import Iterable, Iterator
from typing import Any

from ledger_core.log.records import Record
from ledger_core.migration.findings import Finding
from ledger_core.migration.plans import Plan
from ledger_core.values.text import snake_case

_TAGS_WITH_A_TYPE = ("$import", "$import_folds", "$import_priced")


def _prefix(plan: Plan, prefix: str) -> str:
    entity = plan.before.find_entity(prefix)
    return snake_case(plan.entity(entity.name)) if entity else prefix


def tag_under(plan: Plan, tag: str) -> str:
    kind, *rest = tag.split(":", 2)
    return ":".join([kind, _prefix(plan, rest[0]), *rest[1:]]) if kind in _TAGS_WITH_A_TYPE and rest else plan.tag(tag)


def _field(plan: Plan, entity: str, name: str) -> str | None:
    predicate = plan.predicate(f"{snake_case(entity)}:{name}")
    return predicate and predicate.partition(":")[2]


def import_under(plan: Plan, data: dict[str, Any]) -> dict[str, Any]:
    """Its options are those with which its stored file is read again."""
    entity, options = data["entity"], data["options"]
    mapping = {column: new for column, name in data["mapping"].items() if (new := _field(plan, entity, name))}
    identity = plan.after.entity(plan.entity(entity)).identity_named
    keys = [column for column, name in mapping.items() if name in identity]
    currencies = {new: sign for name, sign in data.get("currencies", {}).items() if (new := _field(plan, entity, name))}
    return data | {
        **({"currencies": currencies} if "currencies" in data else {}),
        "entity": plan.entity(entity),
        "mapping": mapping,
        "separators": {new: mark for name, mark in data["separators"].items() if (new := _field(plan, entity, name))},
        "folded": sorted(_prefix(plan, prefix) for prefix in data["folded"]),
        "new_fields": [new for name in data["new_fields"] if (new := _field(plan, entity, name))],
        "options": options | {"entity": plan.entity(entity), "mapping": mapping, "keys": keys, "types": {}},
    }


def import_findings(plan: Plan, imports: Iterable[Record]) -> Iterator[Finding]:
    feeds: dict[tuple[str, str], dict[str, str]] = {}
    for data in (record.data for record in imports):
        feeds.setdefault((data["entity"], data["source"]), {}).update(data["mapping"])
    for (entity, source), mapping in sorted(feeds.items()):
        for column, name in mapping.items():
            what = f'The column "{column}" of the source {source}'
            if (new := _field(plan, entity, name)) is None:
                yield Finding(
                    "imports", None, f"{what} feeds {name}, which is gone.", "A next delivery with it adds a new field."
                )
            elif new != name or plan.entity(entity) != entity:
                yield Finding("imports", None, f"{what} will feed {snake_case(plan.entity(entity))}:{new}.")
