"""Recorded proofs under the new names."""

from contextlib import suppress
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from ledger_core.errors import LedgerError
from ledger_core.log.records import ADD, SET, Record
from ledger_core.migration.plans import Plan
from ledger_core.migration.rule_texts import renamed
from ledger_core.rules.proofs import Fact, Value
from ledger_core.rules.queries import Conclusion
from ledger_core.rules.values import is_ref, type_of
from ledger_core.transactions.drafts import with_text

_RULE_TEXT = ("rule", "text")


def conclusion_under(plan: Plan, old: Conclusion) -> Conclusion | None:
    """None if the plan drops the field or the value, or cannot convert it."""
    if predicate := plan.before.predicates.get(old.predicate):
        with suppress(LedgerError):
            new = plan.claim(
                with_text(Record(ADD if predicate.multi else SET, old.predicate, old.entity), predicate, old.value)
            )
            if new is not None and new.kind in (SET, ADD):
                return Conclusion(new.entity or "", new.type, new.text or "")
    return None


def proof_under(plan: Plan, part: Any) -> Any:
    """Takes a proof, or any part of one."""
    if isinstance(part, Value):
        if not is_ref(part.type):
            return part
        return Value(f"ref:{plan.entity(str(part.type).partition(':')[2])}", part.text and plan.address(part.text))
    if isinstance(part, Fact):
        return _fact(plan, part)
    if isinstance(part, Struct):
        members = {name: getattr(part, name) for name in part.__struct_fields__}
        return replace(
            part, **{n: renamed(plan, m) if n in _RULE_TEXT else proof_under(plan, m) for n, m in members.items()}
        )
    if isinstance(part, dict):
        return {name: proof_under(plan, item) for name, item in part.items()}
    return tuple(proof_under(plan, item) for item in part) if isinstance(part, tuple) else part


def _fact(plan: Plan, fact: Fact) -> Fact:
    name, args = plan.predicate(fact.predicate) or fact.predicate, proof_under(plan, fact.args)
    subject, *rest = (arg.text for arg in fact.args) if fact.args else [None]
    if field := plan.after.predicates.get(name):
        new = (
            conclusion_under(plan, Conclusion(subject, fact.predicate, rest[0]))
            if subject and rest[0] is not None
            else None
        )
        if new or rest[0] is None:
            args = (args[0], Value(type_of(field.field), new.value if new else None))
    return Fact(name, args)
