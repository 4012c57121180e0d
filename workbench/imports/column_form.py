"""The form in which a person confirms what each column is."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django import forms

from ledger_core import ImportOptions, LedgerError, limits
from ledger_core.ingest.naming import members, pair_up
from ledger_core.ingest.options import LEFT_OUT
from ledger_core.ingest.suggestions import ColumnSuggestion, Inspection
from ledger_core.schema.model import Schema
from ledger_core.values.spreadsheets import MULTI_SEPARATOR
from workbench.imports.pairs import separator

_USES = [("field", "One value"), ("multi", "Several values"), ("key", "Key"), ("none", "Leave out")]
_TYPES = {
    "string": "Text",
    "int": "Whole number",
    "decimal": "Decimal number",
    "float": "Approximate number",
    "bool": "Yes or no",
    "date": "Date",
    "instant": "Date and time",
    "uuid": "UUID",
    "json": "JSON",
}
_STYLES = [("", "Detect"), (".", "1,234.5"), (",", "1.234,5"), ("dmy", "Day first"), ("mdy", "Month first")]
_STYLES += [("ymd", "Year first")]
_PARTS = ("use", "field", "type", "style", "separator")


class ColumnRow(NamedTuple):
    column: ColumnSuggestion
    controls: dict[str, forms.BoundField]


class ColumnForm(forms.Form):
    valid_from = forms.CharField(
        required=False, help_text="The date that the file speaks of, as 2024-06-30. Empty means from now."
    )
    time_zone = forms.CharField(required=False, help_text="Only for times with no offset. For example Europe/Oslo.")
    snapshot = forms.BooleanField(label="This is the source's whole list: what it lacks has ended", required=False)
    fold_keys = forms.BooleanField(label="Lower-case the keys, so that AB1 and ab1 are one entity", required=False)

    def __init__(
        self,
        data: Any,
        inspection: Inspection,
        schema: Schema,
        reading: Mapping[str, Any],
        file: str,
        initial: Mapping[str, Any],
    ) -> None:
        super().__init__(data, initial=dict(initial))
        self._columns, self._reading, self._file = inspection.columns, reading, file
        known = schema.find_entity(reading["entity"])
        self.existing = members(known)
        targets = dict.fromkeys(
            [*(entity.name for entity in schema.entities), known.name if known else reading["entity"]]
        )
        types = _TYPES | {f"ref:{name}": f"Link to {name}" for name in targets}
        for place, column in enumerate(self._columns):
            for part, field in _controls(column, types).items():
                field.widget.attrs["aria-label"] = f"{field.label} of {column.header}"
                self.fields[f"{part}{place}"] = field

    @property
    def rows(self) -> Iterator[ColumnRow]:
        for place, column in enumerate(self._columns):
            yield ColumnRow(column, {part: self[f"{part}{place}"] for part in _PARTS})

    @property
    def settings(self) -> list[forms.BoundField]:
        return [self[name] for name in self.base_fields]

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if self.errors:
            return given
        chosen: dict[str, Any] = {"keys": [], "mapping": {}, "types": {}, "multi": {}, "conventions": {}}
        for place, column in enumerate(self._columns):
            self._choose(chosen, column, *(given[f"{part}{place}"] for part in _PARTS))
        try:
            self.options = ImportOptions(
                **self._reading, **chosen, **{name: given[name] for name in self.base_fields if given[name]}
            )
            self.options.start_of(self._file)
        except LedgerError as error:
            raise forms.ValidationError(str(error)) from None
        return given

    def _choose(
        self, chosen: dict[str, Any], column: ColumnSuggestion, use: str, field: str, kind: str, style: str, mark: str
    ) -> None:
        header, field = column.header, field or column.header
        chosen["mapping"][header] = LEFT_OUT if use == "none" else field
        if use == "key":
            chosen["keys"].append(header)
        if use == "multi":
            chosen["multi"][header] = separator(mark) or None
        if style:
            chosen["conventions"][header] = style
        # A column that is sent to an existing field takes that field's type.
        is_as_suggested = field == column.field and (not column.exists or kind != column.type)
        if is_as_suggested or not pair_up([field], self.existing):
            chosen["types"][header] = kind


def _controls(column: ColumnSuggestion, types: dict[str, str]) -> dict[str, forms.Field]:
    use = "none" if column.field == LEFT_OUT else "key" if column.key else "multi" if column.separator else "field"
    mark = column.separator or MULTI_SEPARATOR
    return {
        "use": forms.ChoiceField(label="Use", choices=_USES, initial=use),
        "field": forms.CharField(
            label="Field",
            required=False,
            max_length=limits.NAME_CHARS,
            initial="" if use == "none" else column.field,
            widget=forms.TextInput({"list": "fields"}),
        ),
        "type": forms.ChoiceField(
            label="Type",
            choices=list((types | {column.type: types.get(column.type, column.type)}).items()),
            initial=column.type,
        ),
        "style": forms.ChoiceField(label="Format", choices=_STYLES, required=False),
        "separator": forms.CharField(
            label="Separator",
            required=False,
            max_length=10,
            initial={"\n": "newline", "\t": "tab", " ": "space"}.get(mark, mark),
        ),
    }


def carried_over(choices: Mapping[str, Any], fields: Mapping[str, str]) -> dict[str, Any]:
    """What was chosen before a migration. `fields` maps old names to today's. Their types are chosen anew."""
    today = dict(choices)
    for key, name in choices.items():
        if key.startswith("field") and name in fields:
            today[key] = fields[name]
            today.pop(key.replace("field", "type"), None)
    return today
