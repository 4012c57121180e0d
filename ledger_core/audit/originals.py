"""Comparing the entries that a migration replayed with their originals, in the package of the predecessor."""

from operator import attrgetter
from typing import Any

from ledger_core.audit.bags import Bag
from ledger_core.audit.lineage import Lineage
from ledger_core.audit.lines import leaves_again, position_of
from ledger_core.audit.seals import LOG_FILE
from ledger_core.audit.verdicts import broken
from ledger_core.log.records import EVENT, CommitRecord, Record, SystemType
from ledger_core.rules.proofs import Proof

_kept_by_any_plan = attrgetter(
    *("seq", "time", "source", "valid_from", "valid_to", "confidence", "own_source"),
    *("retracts", "replaces", "origin", "reason", "meta"),
)
_HOLD_NAMES = (SystemType.LEDGER, SystemType.SCHEMA, SystemType.RULE_SET, SystemType.IMPORT, SystemType.DEFERRAL)
_RESPELLED_IN_A_DECISION = ("entity", "predicate", "value", "candidate", "proof")


def compare_with_originals(bag: Bag, predecessor: Bag, lineage: Lineage) -> int:
    """Gives how many leaves the two logs share. Each replayed decision must be among them."""
    comparison, originals, shared = _Comparison(lineage.only_renamed), leaves_again(predecessor), 0
    original = next(originals, None)
    for item, salt, _ in leaves_again(bag):
        if item.seq > lineage.replayed:
            break
        position = position_of(item)
        while original and position_of(original[0]) < position:
            original = next(originals, None)
        if original and position_of(original[0]) == position:
            if salt != original[1] or not comparison.matches(item, original[0]):
                raise broken(LOG_FILE, f"entry {position} is not what a migration makes of its original")
            shared += 1
        elif isinstance(item, Record) and item.type == SystemType.DECISION:
            raise broken(LOG_FILE, f"the package of the predecessor lacks the original of decision {position}")
    return shared


class _Comparison:
    def __init__(self, only_renamed: bool) -> None:
        self._only_renamed = only_renamed
        self._dropped: set[int] = set()
        self._new_names: dict[str, str] = {}
        self._old_names: dict[str, str] = {}

    def matches(self, new: Record | CommitRecord, old: Record | CommitRecord) -> bool:
        if isinstance(new, CommitRecord) or isinstance(old, CommitRecord):
            return new == old
        if new.type == SystemType.DROPPED and old.type != new.type:
            self._dropped.add(new.id)
            return not self._only_renamed and self._may_be_dropped(old)
        if _kept_by_any_plan(new) != _kept_by_any_plan(old) or new.decision not in (old.decision, None):
            return False
        if EVENT in (new.kind, old.kind):
            return (new.kind, new.type) == (old.kind, old.type) and _same_event(new, old)
        return not self._only_renamed or self._is_renamed(new, old)

    def _may_be_dropped(self, old: Record) -> bool:
        if old.kind == EVENT:
            return old.type in (SystemType.DECISION, SystemType.DEFERRAL)
        return old.retracts is None or old.retracts in self._dropped

    def _is_renamed(self, new: Record, old: Record) -> bool:
        """Each old field has one new name, which no other has."""
        names = self._new_names.setdefault(old.type, new.type), self._old_names.setdefault(new.type, old.type)
        return names == (new.type, old.type) and _apart_from_names(new) == _apart_from_names(old)


def _apart_from_names(claim: Record) -> tuple[object, ...]:
    return claim.kind, claim.value, claim.decision, _key(claim.entity), _key(claim.target)


def _key(address: str | None) -> list[str]:
    return [part.partition("=")[2] for part in (address or "").split("/")[1:]]


def _same_event(new: Record, old: Record) -> bool:
    if new.type == SystemType.DECISION:
        return _decided(new.data) == _decided(old.data)
    return new.type in _HOLD_NAMES or new.value == old.value


def _decided(data: dict[str, Any]) -> tuple[object, ...]:
    kept = {name: item for name, item in data.items() if name not in _RESPELLED_IN_A_DECISION}
    return kept, Proof.from_json(data["proof"]).claims if "proof" in data else None
