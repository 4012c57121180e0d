"""The forms in which a schema is designed."""

from typing import Any

from django import forms

from ledger_core import limits
from ledger_core.schema.checks import IDENTITY_TYPES
from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef, Schema

DESCRIPTION_CHARS = 2_000
TYPE_WORDS = {
    "string": "text",
    "int": "whole number",
    "decimal": "exact decimal",
    "float": "floating-point number",
    "bool": "yes or no",
    "date": "date",
    "instant": "date and time",
    "uuid": "UUID",
    "keyword": "keyword",
    "json": "JSON",
    "bytes": "bytes",
    "blob": "file",
}
_KEY_TYPES = {name: words for name, words in TYPE_WORDS.items() if name in IDENTITY_TYPES}
_FIELD_NAMES = "In lower case, with _ between words, such as legal_name."


def type_words(type_name: str) -> str:
    kind, _, target = type_name.partition(":")
    return f"reference to {target}" if target else TYPE_WORDS.get(kind, kind)


class Lines(forms.CharField):
    """A browser sends each line break as two characters, which would look like an edit."""

    widget = forms.Textarea(attrs={"rows": 2})

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class _Named(forms.Form):
    name = forms.CharField(max_length=limits.NAME_CHARS, help_text="Singular and without spaces, such as Company.")
    description = Lines(max_length=DESCRIPTION_CHARS, required=False)


class NewEntityForm(_Named):
    key = forms.CharField(
        label="Identified by",
        max_length=10 * limits.NAME_CHARS,
        help_text="The name of its key, such as code. For a key of several parts, put commas between their names.",
    )
    key_type = forms.ChoiceField(label="Type of the key", choices=_KEY_TYPES)

    def entity(self) -> EntityDef:
        data = self.cleaned_data
        names = [name.strip() for name in data["key"].split(",") if name.strip()]
        identity = tuple(IdentityDef(name, data["key_type"], primary_key=True) for name in names)
        return EntityDef(data["name"], identity, description=data["description"])


class EntityForm(_Named):
    label = forms.TypedChoiceField(
        label="Label field", required=False, empty_value=None, help_text="Pages show an entity by this field's value."
    )
    identity = forms.MultipleChoiceField(
        label="Identified by",
        widget=forms.CheckboxSelectMultiple,
        help_text="Changing this takes a migration. References follow the entity.",
        error_messages={"required": "Choose at least one."},
    )

    def __init__(self, entity: EntityDef, data: Any = None) -> None:
        keys = [part.name for part in entity.identity]
        initial = {"name": entity.name, "description": entity.description, "label": entity.label, "identity": keys}
        super().__init__(data, initial=initial)
        possible = [item.name for item in entity.fields if item.type in IDENTITY_TYPES and not item.multi]
        labels = {"": "Automatic: name, title or label, or else the key"} | {name: name for name in entity.field_named}
        offer(self, "label", labels)
        offer(self, "identity", {name: name for name in keys + possible})


class KeyForm(_Named):
    name = forms.CharField(max_length=limits.NAME_CHARS, help_text=_FIELD_NAMES)
    type = forms.ChoiceField(choices=_KEY_TYPES)
    field_order = ["name", "type"]

    def __init__(self, old: IdentityDef, data: Any = None) -> None:
        super().__init__(data, initial=vars(old).copy())


class FieldForm(_Named):
    name = forms.CharField(max_length=limits.NAME_CHARS, help_text=_FIELD_NAMES)
    type = forms.ChoiceField()
    cardinality = forms.ChoiceField(label="Holds", choices={"single": "one value", "multi": "several values"})
    field_order = ["name", "type", "cardinality"]

    def __init__(self, schema: Schema, old: FieldDef | None, data: Any = None) -> None:
        super().__init__(data, initial=vars(old) | {"type": old.type_name} if old else None)
        self._tags = old.tags if old else ()
        names = [*TYPE_WORDS, *(f"ref:{entity.name}" for entity in schema.entities)]
        offer(self, "type", {name: type_words(name) for name in names})

    def definition(self) -> FieldDef:
        data = self.cleaned_data
        kind, _, target = data["type"].partition(":")
        return FieldDef(data["name"], kind, data["cardinality"], target or None, data["description"], self._tags)


def offer(form: forms.Form, name: str, choices: dict[str, str]) -> None:
    field = form.fields[name]
    assert isinstance(field, forms.ChoiceField)
    field.choices = list(choices.items())
