"""The steps of a plan, in words."""

from collections.abc import Iterator

from ledger_core.schema.edits import Step
from workbench.schemas.forms import type_words

DECIMAL_MARKS = {".": "a point, as in 1,234.5", ",": "a comma, as in 1.234,5"}
DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def step_words(step: Step) -> str:
    return " ".join([_deed(step), *_particulars(step)])


def _deed(step: Step) -> str:
    subject, to = step.get("field") or step.get("entity") or step.get("rule_set"), step.get("to") or ""
    match step["op"]:
        case "rename_entity":
            return f"Rename the entity type {subject} to {to}."
        case "rename_field":
            return f"Rename {subject} to {to}."
        case "change_type":
            return f"Change the type of {subject} to {type_words(to)}."
        case "change_cardinality":
            return f"Make {subject} hold {'several values' if to == 'multi' else 'one value'}."
        case "change_identity":
            return f"Identify {subject} by {to if isinstance(to, str) else ', '.join(map(str, to))}."
        case "drop_field":
            return f"Drop {subject}, with all its history."
        case "replace_rules":
            return f"Replace the text of the rule set {subject}."
        case "drop_abandoned":
            return "Leave behind what undone imports wrote under a key or a type that was given up."
        case "retire_rules":
            return f"Retire the rule set {subject}."
    return f"Pass every value through the Python function {step.get('name')}."


def _particulars(step: Step) -> Iterator[str]:
    if mark := DECIMAL_MARKS.get(str(step.get("decimal"))):
        yield f"The decimal mark is {mark}."
    if order := DATE_ORDERS.get(str(step.get("date_order"))):
        yield f"Dates are written {order}."
    if count := len(step.get("values") or ()):
        yield "One value is replaced." if count == 1 else f"{count:,} values are replaced."
    if step.get("keep"):
        yield "Of several values, the last is kept."
    if step.get("merge"):
        yield "Entities that get one key are merged."
