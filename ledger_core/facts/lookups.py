"""Finding the entities whose current values match."""

from collections.abc import Iterator, Mapping

from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.schema.model import EntityDef, Predicate


def matching(frame: Frame, entity: EntityDef, wanted: Mapping[str, object], after: str = "") -> Iterator[EntityState]:
    """In order of address. A multi field matches if it holds the value; None matches an unset field."""
    identity: dict[str, str | None] = {}
    fields: list[tuple[Predicate, str | None]] = []
    for name, value in wanted.items():
        if part := entity.identity_named.get(name):
            identity[name] = None if value is None else part.encode(value)
        else:
            predicate = frame.schema.predicate(name, entity)
            fields.append((predicate, None if value is None else frame.schema.encode(predicate, value)))

    narrowed = [frame.maybe_holding(predicate, text) for predicate, text in fields if text is not None]
    if len(identity) == len(entity.identity):
        narrowed.append({entity.address({name: text for name, text in identity.items() if text is not None})})
    if narrowed:
        addresses = iter(sorted(address for address in set.intersection(*narrowed) if address > after))
    else:
        addresses = frame.window.addresses(entity.prefix, after)
    if identity:
        addresses = (a for a in addresses if all(entity.identity_texts(a).get(n) == t for n, t in identity.items()))
    return (state for state in frame.states(addresses) if state.exists and all(_has(state, *f) for f in fields))


def _has(state: EntityState, predicate: Predicate, text: str | None) -> bool:
    texts = state.texts(predicate.name, predicate.multi)
    return not texts if text is None else text in texts


def having(frame: Frame, predicate: Predicate) -> Iterator[EntityState]:
    states = frame.states(sorted(frame.window.with_field(predicate.name)))
    return (state for state in states if state.texts(predicate.name, predicate.multi))


def references_to(frame: Frame, address: str) -> list[Predicate]:
    """The fields that can point to an entity."""
    name = frame.schema.entity_at(address).name
    return [predicate for predicate in frame.schema.predicates.values() if predicate.field.target == name]
