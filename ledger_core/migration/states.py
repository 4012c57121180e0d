"""Whether an entity's current values are the same under the plan."""

from collections.abc import Callable, Iterator

from ledger_core.errors import shown
from ledger_core.facts.reduction import EntityState, place
from ledger_core.log.records import ADD, SET, Record
from ledger_core.migration.plans import Plan

Mapper = Callable[[Record], Record | None]


def _expected(plan: Plan, old: EntityState, mapped: Mapper) -> dict[str, set[str]]:
    expected: dict[str, set[str]] = {}
    for name in old.standing.keys() & plan.before.predicates.keys():
        current = [
            claim for claims in old.current(name, plan.before.predicates[name].multi).values() for claim in claims
        ]
        for claim in map(mapped, sorted(current, key=place)):
            if claim is not None and claim.kind in (SET, ADD):
                kept = expected.get(claim.type, set()) if plan.after.predicates[claim.type].multi else set()
                expected[claim.type] = kept | {claim.text or ""}
    return expected


def differences(plan: Plan, old: EntityState, new: EntityState, mapped: Mapper) -> Iterator[str]:
    if old.exists != new.exists:
        yield f"{old.address} would {'come back' if new.exists else 'vanish'}."
    elif old.exists:
        expected = _expected(plan, old, mapped)
        for name in sorted((expected.keys() | new.standing.keys()) & plan.after.predicates.keys()):
            if (found := new.texts(name, plan.after.predicates[name].multi)) != (wanted := expected.get(name, set())):
                yield f"{name} of {new.address} would be {shown(sorted(found))}, not {shown(sorted(wanted))}."
