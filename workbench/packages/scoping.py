"""Reading a scope as people type it, on a page or on the command line."""

from collections.abc import Iterable

from ledger_core import Cut, Scope
from ledger_core.errors import invalid_argument, shown
from ledger_core.values.conversions import from_text


def entities_named(cut: Cut, names: Iterable[str]) -> Scope:
    """Each is an address, such as company/code=A1, or a type and a key, such as Company A1."""
    return Scope.entities([_address(cut, name.strip()) for name in names if name.strip()])


def _address(cut: Cut, name: str) -> str:
    kind, _, key = name.partition(" ")
    if "/" in kind:
        return cut.schema.address_of(name)
    entity = cut.schema.find_entity(kind)
    if entity is None or not key.strip() or len(entity.identity) > 1:
        kinds = [entity] if entity else cut.schema.entities[:1]
        examples = [item.address({part.name: "…" for part in item.identity}) for item in kinds]
        remedy = f"Write its type and its key, or its address, such as {next(iter(examples), 'company/code=A1')}."
        raise invalid_argument(f"{shown(name)} does not name an entity.", remedy, name)
    [part] = entity.identity
    return entity.ref({part.name: from_text(part.type, key.strip())}).address
