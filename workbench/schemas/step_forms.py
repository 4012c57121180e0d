"""What a step of a plan can be told besides its subject: how to read values, and what may be lost."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import QueryDict

from ledger_core.errors import invalid_argument, over_limit
from ledger_core.schema.edits import Step
from ledger_core.values.conventions import NUMBER_TYPES, TIME_TYPES
from ledger_core.values.spreadsheets import plain_text
from workbench.schemas.wording import DATE_ORDERS, DECIMAL_MARKS

ADJUSTABLE = ("change_type", "change_cardinality", "change_identity")
MOST_ROWS = 1_000
_SUGGESTED_ROWS = 200
_AUTOMATIC = {"": "as the values show"}


class StepForm(forms.Form):
    decimal = forms.ChoiceField(label="The decimal mark is", choices=_AUTOMATIC | DECIMAL_MARKS, required=False)
    date_order = forms.ChoiceField(label="Dates are written", choices=_AUTOMATIC | DATE_ORDERS, required=False)
    keep = forms.BooleanField(
        label="Where there are several values, keep the last",
        help_text="The sealed ledger still shows the others.",
        required=False,
    )
    merge = forms.BooleanField(
        label="Merge the entities that get the same key",
        help_text="Their histories become one, for good.",
        required=False,
    )

    def __init__(self, step: Step, *, of_a_key: bool, data: Any = None) -> None:
        super().__init__(data, initial=step)
        self._step, retypes = step, step["op"] == "change_type"
        applies = {
            "decimal": retypes and step["to"] in NUMBER_TYPES,
            "date_order": retypes and step["to"] in TIME_TYPES,
            "keep": not retypes,
            "merge": of_a_key,
        }
        self.fields = {name: field for name, field in self.fields.items() if applies[name]}

    def adjusted(self, values: dict[str, Any]) -> Step:
        chosen = self.cleaned_data | {"keep": self.cleaned_data.get("keep") and "last", "values": values}
        return {key: item for key, item in (self._step | chosen).items() if item}


@dataclass(frozen=True, slots=True)
class Replacement:
    old: str
    new: str = ""
    unset: bool = False

    @property
    def token(self) -> str:
        """A form would not bring back a line break as it was."""
        return json.dumps(self.old)


def _in_one_line(value: object) -> str:
    return "" if value is None else plain_text(value).replace("\r", "").replace("\n", "")


def replacement_rows(step: Step, troublesome: Iterable[str]) -> list[Replacement]:
    """Those that the step has, then values that a dry run could not convert."""
    values = step.get("values") or {}
    open_ones = [text for text in dict.fromkeys(troublesome) if text not in values][:_SUGGESTED_ROWS]
    if len(values) > MOST_ROWS:
        raise over_limit("This step's table", MOST_ROWS, "replacements in a form", "Edit the plan as JSON.")
    given = [Replacement(old, _in_one_line(new), new is None) for old, new in values.items()]
    return given + [Replacement(text) for text in open_ones]


def posted_replacements(step: Step, posted: QueryDict) -> dict[str, Any]:
    """A row that was left as it was shown keeps its exact value, and one that is left empty is no replacement."""
    before = step.get("values") or {}
    values: dict[str, Any] = {}
    for row in _posted_rows(posted):
        if row.unset:
            values[row.old] = None
        elif (exact := before.get(row.old)) is not None and _in_one_line(exact) == row.new:
            values[row.old] = exact
        elif row.new:
            values[row.old] = row.new
    return values


def _posted_rows(posted: QueryDict) -> Iterator[Replacement]:
    unset = set(posted.getlist("unset"))
    try:
        for number, (token, new) in enumerate(zip(posted.getlist("old"), posted.getlist("new"), strict=True), 1):
            yield Replacement(str(json.loads(token)), new, str(number) in unset)
    except (ValueError, RecursionError):
        raise invalid_argument("The table of replacements did not arrive whole.", "Open the step again.") from None
    if other := posted.get("other_old"):
        yield Replacement(other, posted.get("other_new", ""), "other" in unset)
