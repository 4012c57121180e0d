"""A plan: read from its data, and applied as a whole to names, addresses and claims."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from ledger_core.errors import LedgerError, invalid_argument, invalid_value, shown, suggestion
from ledger_core.log.records import CREATE, Record
from ledger_core.migration.identities import ChangeIdentity, ChangeKeyType
from ledger_core.migration.retyping import ChangeCardinality, ChangeType, ClaimValue, Conversion, Function
from ledger_core.migration.steps import DropField, RenameEntity, RenameField, Step, member_of
from ledger_core.schema.model import IdentityDef, Schema
from ledger_core.values.json import canonical_json, frozen_json

StepLike = Mapping[str, Any] | Callable[[ClaimValue], Any]
MOST_STEPS = 500
DROP_ABANDONED = "drop_abandoned"
"""In a recorded plan: the claims from before a `Redefinition` stayed behind in the sealed ledger."""
_TYPE_OF_MEMBER: dict[str, Any] = {
    "values": Mapping,
    "merge": bool,
    "to": str | list | tuple,
    "text": str,
    "rule_set": str,
}


def _change_type(
    number: int,
    before: Schema,
    field: object,
    to: str,
    values: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    merge: bool = False,
) -> Step:
    member = member_of(before, field)[1]
    conversion = Conversion(member.type, to, values or {}, decimal, date_order)
    if isinstance(member, IdentityDef):
        return ChangeKeyType(number, before, field, to, conversion, merge)
    return ChangeType(number, before, before.predicate(field), to, conversion)


class ReplaceRules(Step):
    """A text of None retires the rule set."""

    def __init__(self, number: int, before: Schema, rule_set: str, text: str | None) -> None:
        super().__init__(number, before)
        self.rule_set = rule_set
        self.text = text


_OPERATIONS: dict[str, Callable[..., Step]] = {
    "rename_entity": RenameEntity,
    "rename_field": RenameField,
    "change_type": _change_type,
    "change_cardinality": ChangeCardinality,
    "change_identity": ChangeIdentity,
    "drop_field": DropField,
    "replace_rules": ReplaceRules,
    "retire_rules": lambda number, before, rule_set: ReplaceRules(number, before, rule_set, None),
}


def _step(number: int, before: Schema, given: StepLike) -> Step:
    if not isinstance(given, Mapping):
        if callable(given):
            return Function(number, before, given)
        raise invalid_value(given, "a step", 'Write it like {"op": "drop_field", "field": "company:fax"}.')
    name, members = str(given.get("op")), {str(key): item for key, item in given.items() if key != "op"}
    if name not in _OPERATIONS:
        raise invalid_argument(f"{shown(name)} is not an operation.", suggestion(name, _OPERATIONS))
    parameters = list(inspect.signature(_OPERATIONS[name]).parameters.values())[2:]
    known = [parameter.name for parameter in parameters]
    for key in sorted(members.keys() - set(known)):
        raise invalid_argument(f"{name} takes no {shown(key)}.", suggestion(key, known))
    for parameter in parameters:
        item = members.get(parameter.name)
        if item is None and parameter.default is parameter.empty:
            raise invalid_argument(f"{name} lacks {shown(parameter.name)}.", "Add it.")
        wanted = (
            str if parameter.name == "to" and name != "change_identity" else _TYPE_OF_MEMBER.get(parameter.name, object)
        )
        if item is not None and not isinstance(item, wanted):
            raise invalid_value(item, f"what {name} takes as {shown(parameter.name)}", "See docs/schemas.md.")
    return _OPERATIONS[name](number, before, **members)


class Plan:
    """Each step is written in the names that the steps before it leave."""

    def __init__(self, given: Iterable[StepLike], schema: Schema) -> None:
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise invalid_value(given, "a list of steps", "Put the step in a list.")
        self._given = list(given)
        if len(self._given) > MOST_STEPS:
            raise invalid_argument(f"The plan has over {MOST_STEPS} steps.", "Migrate in several goes.")
        self.before = self.after = schema
        self.steps: list[Step] = []
        for number, item in enumerate(self._given, 1):
            try:
                self.steps.append(step := _step(number, self.after, item))
            except LedgerError as error:
                raise error.at(f"Step {number}") from None
            if hasattr(schema, "fetch_blob"):
                step.after.fetch_blob = schema.fetch_blob
            self.after = step.after
        self.keepers: set[int] = set()
        """Claims that the plan would drop, but without which their entity would vanish. They become `create`."""

    def to_json(self) -> list[Any]:
        def plain(item: Any) -> Any:
            if isinstance(item, Mapping):
                return {str(key): plain(each) for key, each in item.items()}
            if isinstance(item, list | tuple):
                return [plain(each) for each in item]
            return item if isinstance(item, str | int | None) else getattr(item, "__name__", None) or str(item)

        return [
            plain(step) if isinstance(step, Mapping) else {"op": "function", "name": plain(step)}
            for step in self._given
        ]

    def entity(self, name: str) -> str:
        for step in self.steps:
            name = step.entity(name)
        return name

    def predicate(self, name: str) -> str | None:
        found: str | None = name
        for step in self.steps:
            found = found and step.predicate(found)
        return found

    def address(self, address: str, steps: Sequence[Step] | None = None) -> str:
        for step in self.steps if steps is None else steps:
            address = step.address(address)
        return address

    def tags(self, text: str | None) -> str | None:
        if text is None or "/" not in text:
            return text
        return canonical_json(list(dict.fromkeys(map(self.tag, frozen_json(text)))))

    def tag(self, tag: str) -> str:
        """A tag that is an entity's address follows that entity."""
        try:
            is_address = "/" in tag and self.before.parse_ref(tag).address == tag
        except LedgerError:
            is_address = False
        return self.address(tag) if is_address else tag

    def claim(self, claim: Record) -> Record | None:
        if claim.id and self.before.is_abandoned(claim.id, claim.type):
            return None
        if claim.id in self.keepers:
            address = self.address(claim.entity or "")
            name = self.after.entity_at(address).exists
            return replace(
                claim, kind=CREATE, type=name, entity=address, value=None, target=None, tags=self.tags(claim.tags)
            )
        mapped: Record | None = claim
        for step in self.steps:
            mapped = mapped and step.claim(mapped)
        return replace(mapped, tags=self.tags(claim.tags)) if mapped and claim.tags else mapped


def retraction_of(retraction: Record, claim: Record | None) -> Record | None:
    """A retraction goes the way of its claim, which is given as the plan leaves it."""
    return claim and replace(retraction, type=claim.type, entity=claim.entity, tags=claim.tags)
