"""The steps that change values: another type, another cardinality, or a Python function."""

from collections.abc import Callable, Mapping
from dataclasses import replace as with_changes
from typing import Any, NamedTuple

from msgspec.structs import replace

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, invalid_value, shown
from ledger_core.facts.reduction import standing_claims
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.records import ADD, RETRACT, SET, Record
from ledger_core.migration.findings import Finding, MigrationReport
from ledger_core.migration.steps import Histories, Step, with_member, without_value
from ledger_core.schema.model import Cardinality, FieldDef, Predicate, Schema
from ledger_core.transactions.drafts import with_text
from ledger_core.values.conventions import NUMBER_TYPES, TIME_TYPES, Convention, Doubt, Survey, read_value
from ledger_core.values.refs import Ref
from ledger_core.values.spreadsheets import plain_text


class Conversion:
    """From a value's plain text to a value of another type, as an import would read that text."""

    def __init__(
        self, old: str, new: str, values: Mapping[str, Any], decimal: str | None, date_order: str | None
    ) -> None:
        self._new = new
        self._values = {str(text): item if item is None else plain_text(item) for text, item in values.items()}
        self._chosen = decimal if new in NUMBER_TYPES else date_order
        is_surveyed = old in ("string", "keyword") and new in (*NUMBER_TYPES, *TIME_TYPES)
        self.survey = Survey(new) if is_surveyed else None
        self._convention: Convention | None = None
        if self.survey and self._chosen not in (None, *self.survey.styles):
            raise invalid_value(self._chosen, f"one of {' '.join(self.survey.styles)}", "Correct the step.")

    def see(self, entry: int, text: str) -> None:
        if self.survey and text not in self._values:
            self.survey.see(entry, text.strip())

    def settle(self, step: int, report: MigrationReport) -> None:
        try:
            self._convention = self.survey.settle(self._chosen) if self.survey else None
        except Doubt as doubt:
            option = '"decimal": "." or ","' if self._new in NUMBER_TYPES else '"date_order": "dmy", "mdy" or "ymd"'
            message = doubt.message.replace(" in row ", " in entry ")
            report.add(
                Finding("unconvertible", step, message, f"Give the step {option}.", doubt.row or None, str(doubt.value))
            )
            self._convention = self.survey.settle(self.survey.styles[0]) if self.survey else None

    def __call__(self, text: str) -> Any:
        """None where the table of replacements says so."""
        if text in self._values:
            return None if (given := self._values[text]) is None else read_value(self._new, given, None)
        return read_value(self._new, text.strip() if self._convention else text, self._convention)


class ChangeType(Step):
    def __init__(self, number: int, before: Schema, predicate: Predicate, to: str, conversion: Conversion) -> None:
        super().__init__(number, before)
        kind, _, target = to.partition(":")
        self._old, self._convert = predicate, conversion
        self._with(
            with_member(
                predicate.entity, predicate.field, with_changes(predicate.field, type=kind, target=target or None)
            )
        )
        self._new = self.after.predicate(predicate.name)

    def survey(self, histories: Histories, instant: int, report: MigrationReport) -> None:
        for _, records in histories(self._old.entity) if self._convert.survey else ():
            for record in records:
                if record.type == self._old.name and record.value is not None:
                    self._convert.see(record.id, record.value)
        self._convert.settle(self.number, report)

    def claim(self, claim: Record) -> Record | None:
        if claim.type != self._old.name or claim.text is None:
            return claim
        old = self.before.decode(claim.type, claim.text)
        to_json = self._new.field.type == "json" and self._old.field.type in ("int", "float", "bool")
        value = old if to_json else self._convert(plain_text(old))
        target = self.after.entity(self._new.field.target) if self._new.field.target else None
        if value is not None and target and len(target.identity) == 1:
            value = target.ref({part.name: read_value(part.type, value, None) for part in target.identity})
        # A copy even if its text stays, so that a dry run counts it.
        return _with_value(replace(claim), self.after, self._new, value)


def _with_value(claim: Record, schema: Schema, predicate: Predicate, value: object) -> Record | None:
    if value is None:
        return without_value(claim)
    text = schema.encode(predicate, value)
    unchanged = text == claim.text and (claim.target is None) == (predicate.field.target is None)
    return claim if unchanged else with_text(replace(claim, value=None, target=None), predicate, text)


class ChangeCardinality(Step):
    """To multi, `set` claims stay as they are, so that the past still reads as it did."""

    def __init__(self, number: int, before: Schema, field: object, to: Cardinality, keep: str | None = None) -> None:
        super().__init__(number, before)
        self._old, self._keeps_last = before.predicate(field), checked_keep(keep)
        new: FieldDef = with_changes(self._old.field, cardinality=to)
        self._narrows = self._old.multi and not new.multi
        self._with(with_member(self._old.entity, self._old.field, new))

    def survey(self, histories: Histories, instant: int, report: MigrationReport) -> None:
        types = (self._old.name, self._old.entity.exists)
        for address, records in histories(self._old.entity) if self._narrows else ():
            if hidden := _ever_hidden([record for record in records if record.type in types], instant):
                message = f"{address} has had several values of {self._old.name} at once."
                message += f" {shown(hidden.text)} would be hidden."
                remedy = "" if self._keeps_last else 'Give the step "keep": "last", or leave the field multi.'
                report.add(
                    Finding("hidden", self.number, message, remedy, hidden.id, hidden.text), accepted=self._keeps_last
                )

    def claim(self, claim: Record) -> Record:
        return (
            replace(claim, kind=SET) if self._narrows and claim.kind == ADD and claim.type == self._old.name else claim
        )


def checked_keep(keep: object) -> bool:
    if keep not in (None, "last"):
        raise invalid_value(keep, '"last"', "That is the only thing to keep.")
    return keep is not None


def _ever_hidden(records: list[Record], now: int) -> Record | None:
    """A claim that was current beside a later one: as recorded now, or as recorded by any of its commits."""
    if len({record.text for record in records if record.kind in (ADD, SET)}) < 2:
        return None
    claims = [record for record in records if record.kind != RETRACT]
    last = max(record.seq for record in records)
    moments = {(last, claim.start) for claim in claims} | {(record.seq, record.time) for record in records}
    for seq, instant in [(last, now), *sorted(moments, reverse=True)]:
        standing = [
            c for c in standing_claims((r for r in records if r.seq <= seq), instant, EVERYTHING) if c.text is not None
        ]
        if hidden := next((claim for claim in standing if claim.kind == ADD and claim.text != standing[-1].text), None):
            return hidden
    return None


class ClaimValue(NamedTuple):
    """What a function in a plan is given, for each claim that has a value."""

    ref: Ref
    predicate: str
    value: Any


class Function(Step):
    """The function gives the claim's new value, or None for no value. It must always give the same answer."""

    def __init__(self, number: int, before: Schema, function: Callable[[ClaimValue], Any]) -> None:
        super().__init__(number, before)
        self._function = function

    def claim(self, claim: Record) -> Record | None:
        if claim.text is None:
            return claim
        schema = self.before
        given = ClaimValue(schema.ref_at(claim.entity or ""), claim.type, schema.decode(claim.type, claim.text))
        try:
            value = self._function(given)
        except Exception as error:
            message = f"The function raised {type(error).__name__} for {shown(given.value)}: {error}."
            raise LedgerError(
                ErrorCode.INVALID_VALUE, message, value=given.value, remedy="Handle that value."
            ) from error
        if isinstance(value, ClaimValue):
            if value[:2] != given[:2]:
                raise invalid_argument("The function moved a claim.", "Change only its value; other steps rename.")
            value = value.value
        return _with_value(claim, schema, schema.predicate(claim.type), value)
