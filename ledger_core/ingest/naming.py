"""Which field each column feeds."""

from collections.abc import Collection, Iterable, Mapping
from types import MappingProxyType
from typing import TypeVar

from ledger_core import limits
from ledger_core.errors import shown
from ledger_core.ingest.options import LEFT_OUT
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading.headers import loosely
from ledger_core.schema.model import EXISTS, EntityDef
from ledger_core.values.text import composed, snake_case

T = TypeVar("T")

ROW_NUMBER = "row"
"""The identity of an entity type whose file has no key."""


def field_name(header: str) -> str:
    name = snake_case(composed(header, "NFKC"))[: limits.NAME_CHARS - 12].rstrip("_")
    return name if name[:1].isalpha() and name != EXISTS else f"column_{name}".rstrip("_")


def entity_name(given: str) -> str:
    """`legal entity` gives `LegalEntity`. A name that will do stays as it is."""
    return given if given.isidentifier() else snake_case(given).title().replace("_", "")


def pair_up(labels: Collection[str], names: Iterable[str]) -> dict[str, str]:
    """For each column, the name that means it. The closest spellings pair first, so `Fee %` never takes `Fee $`."""
    pairs: dict[str, str] = {}
    left = list(names)
    for spelling in (str, str.casefold, field_name, loosely):
        free: dict[str, str] = {}
        for label in labels:
            if label not in pairs:
                free.setdefault(spelling(label), label)
        pairs |= {free.pop(spelling(name)): name for name in left if spelling(name) in free}
        taken = set(pairs.values())
        if not (left := [name for name in left if name not in taken]):
            break
    return pairs


def by_column(labels: Collection[str], given: Mapping[str, T]) -> dict[str, T]:
    return {label: given[name] for label, name in pair_up(labels, given).items()}


def members(entity: EntityDef | None) -> list[str]:
    return [*entity.identity_named, *entity.field_named] if entity else []


def name_columns(
    file: str,
    labels: Collection[str],
    known: EntityDef | None,
    remembered: Mapping[str, str],
    given: Mapping[str, str],
    reserved: Collection[str] = (),
    former: Mapping[str, str] = MappingProxyType({}),
) -> dict[str, str]:
    """For each column its field, or `LEFT_OUT`: as given, as remembered, as the schema spells it, or a new one.

    `former` has the names that migrations took from fields. Each still means its field.
    """
    existing = members(known)

    def meant_by(name: str) -> str:
        return pair_up([name], existing).get(name) or by_column([name], former).get(name) or field_name(name)

    asked = {label: name if name == LEFT_OUT else meant_by(name) for label, name in by_column(labels, given).items()}
    names = by_column(labels, remembered) | asked
    rest = [label for label in labels if label not in names]
    names |= pair_up(rest, [name for name in existing if name not in names.values()])
    unfed = {old: name for old, name in former.items() if name not in names.values()}
    names |= by_column([label for label in rest if label not in names], unfed)
    chosen = {name: label for label, name in names.items()}
    for label in labels:
        if label not in names:
            name = field_name(label)
            # A column that was sent to this one's field is a rival, and not a repeat of its header.
            if name not in chosen or loosely(chosen[name]) == loosely(label) or field_name(chosen[name]) == name:
                name = _unused(name, {*names.values(), *existing, *reserved})
            names[label] = name
    _refuse_shared_fields(file, {label: names[label] for label in labels})
    return {label: names[label] for label in labels}


def _unused(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(option for option in (name, *numbered) if option not in taken) if name in taken else name


def _refuse_shared_fields(file: str, names: Mapping[str, str]) -> None:
    first: dict[str, str] = {}
    for label, name in names.items():
        if name != LEFT_OUT and (other := first.setdefault(name, label)) != label:
            message = f"It would feed the field {name}, as {shown(other)} does."
            raise refused_file(file, message, f"Use --map to send one to another field, or to {LEFT_OUT}.", None, label)
