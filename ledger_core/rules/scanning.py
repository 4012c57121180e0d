"""All the current values of a field, or all the entities of a type, without reducing each entity.

A direct claim stands if it is admitted and nothing about its entity could end it. Of several in a single field,
the last is current if the view chooses by recency. All other entities are reduced in full.
"""

from collections import Counter
from collections.abc import Iterable
from operator import itemgetter

from ledger_core.facts.frame import Frame
from ledger_core.schema.model import EntityDef, Predicate
from ledger_core.storage.scans import Admitted, Scans
from ledger_core.values import times

_first, _second = itemgetter(0), itemgetter(1)


class Scanner:
    def __init__(self, frame: Frame) -> None:
        view = frame.view
        until = None if view.recorded_until is None else times.read_at(view.recorded_until)
        self._frame = frame
        self._admitted = Admitted(frame.instant, view.sources, until, view.min_confidence)
        self._scans = Scans(frame.window.log.database, frame.window.commit.last_id)
        # One string for each entity saves memory, and lets most comparisons stop at identity.
        self._addresses: dict[int, str] = {}
        self._amended: dict[str, set[int]] = {}

    def field(self, predicate: Predicate) -> Iterable[tuple[str, str]]:
        """Every current (address, text). One may repeat."""
        reference = predicate.field.target is not None
        claims = [
            row for page in self._scans.field(predicate.name, self._admitted, reference=reference) for row in page
        ]
        entities = set(map(_first, claims))
        unsure = {entity for entity, text in claims if text is None}
        unsure |= entities & self._amended_in(predicate.entity.exists)
        if not predicate.multi and len(entities) < len(claims):
            changed = {entity for entity, count in Counter(map(_first, set(claims))).items() if count > 1}
            if self._frame.view.choose == "recency":
                newest = self._scans.newest(
                    predicate.name, sorted(changed - unsure), self._admitted, reference=reference
                )
                claims = [*(row for row in claims if row[0] not in changed), *newest.items()]
            else:
                unsure |= changed
        drafted = self._drafted(predicate.entity)
        if drafted or len(unsure) * len(predicate.entity.fields) > 2 * len(entities):
            return self._frame.field_values(predicate)
        if unsure:
            claims = [row for row in claims if row[0] not in unsure]
        self._name(entities.union(map(_second, claims)) if reference else entities)
        address = self._addresses.__getitem__
        texts = map(address, map(_second, claims)) if reference else map(_second, claims)
        found = list(zip(map(address, map(_first, claims)), texts, strict=True))
        for state in self._frame.states(map(address, unsure)):
            found += [(state.address, text) for text in state.texts(predicate.name, predicate.multi)]
        return found

    def existing(self, entity: EntityDef) -> list[str]:
        claimed = self._scans.claimed(entity.prefix, self._admitted)
        types = [entity.exists, *(entity.predicate(item.name) for item in entity.fields)]
        amended = set().union(*map(self._amended_in, types))
        unsure = {address for number, address in claimed if number in amended} | self._drafted(entity)
        sure = [self._addresses.setdefault(number, address) for number, address in claimed if address not in unsure]
        return sure + [state.address for state in self._frame.states(unsure) if state.exists]

    def _drafted(self, entity: EntityDef) -> set[str]:
        return {address for address in self._frame.window.drafted_entities() if address.startswith(entity.prefix + "/")}

    def _amended_in(self, name: str) -> set[int]:
        if name not in self._amended:
            self._amended[name] = set(self._scans.amended(name))
        return self._amended[name]

    def _name(self, entities: set[int]) -> None:
        self._addresses.update(self._scans.addresses(sorted(entities.difference(self._addresses))))
