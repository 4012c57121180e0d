"""The form that corrects a claim's value, source or valid period."""

from datetime import datetime

from ledger_core import Entry
from ledger_core.facts.lanes import lanes
from ledger_core.facts.spans import standing_spans
from ledger_core.log.records import Record
from ledger_core.transactions.transaction import Writes
from ledger_core.values import times
from workbench.history.edit_forms import LATER_SHOWN, Meta, Retract
from workbench.history.value_inputs import TimeInput, as_typed, input_for, source_input, time_as_typed
from workbench.ledgers.pages import Page
from workbench.ledgers.templatetags.pages import field_words


class Correct(Retract):
    title, button, done = "Correct a claim", "Correct it", "The claim is corrected."

    def ask(self) -> None:
        predicate, claim = self.subject.predicate, self.subject.claim
        assert claim is not None
        self._claim = claim
        self.later_claims: list[Entry] = []
        """Those that an ending would take too, at its new date."""
        if predicate and claim.value is not None:
            label, initial = f"Right {field_words(predicate.name)}", as_typed(claim.value)
            self.fields["value"] = input_for(
                self.page, predicate.field, claim.value, label=label, initial=initial, required=initial is not None
            )
        self.fields["source"] = source_input(initial=None if claim.decision else claim.source)
        self.fields["valid_from"] = TimeInput(required=False, initial=time_as_typed(claim.valid_from))
        self.fields["valid_to"] = TimeInput(label="Valid until", required=False, initial=time_as_typed(claim.valid_to))
        super().ask()

    @property
    def instead(self) -> Meta:
        """Those of the source and the period that were typed over."""
        sent = (name for name in ("source", "valid_from", "valid_to") if name in self.data)
        changed = (name for name in sent if self.data[name].strip() != (self[name].initial or ""))
        return {name: self.cleaned_data.get(name) or None for name in changed}

    def clean(self) -> None:
        if "valid_from" in self.instead and not self.data["valid_from"].strip():
            self.add_error("valid_from", "Give the date from which it held.")
        if not self.errors and not self.instead and self._has_the_same_value():
            field = "value" if "value" in self.fields else None
            self.add_error(field, "That is what the claim already says. Give the right value, date or source.")
        if not self.errors and (passed := self._passed_by_an_ending(self.instead.get("valid_from"))):
            self.later_claims = self.page.cut.frame.entries(passed[:LATER_SHOWN])
            self.ask_again("later", "At its new date it ends those claims too.", too="End them")

    def _passed_by_an_ending(self, moved_to: datetime | None) -> list[Record]:
        ending = self._claim.record
        if moved_to is None or ending.kind not in ("remove", "delete"):
            return []
        standing = standing_spans(self.seen_records(), self.page.all_sources.frame.view)
        return [
            claim
            for claim, spans in standing
            if spans and ending.start < claim.start <= times.written(moved_to)
            if ending.kind == "delete" or (claim.type == ending.type and ending.text in (None, claim.text))
            if claim.source == ending.source or not ending.own_source
        ]

    def _has_the_same_value(self) -> bool:
        predicate, claim, value = self.subject.predicate, self.subject.claim, self.cleaned_data.get("value")
        if value is None or predicate is None or claim is None:
            return True
        return predicate.field.type != "blob" and self.page.cut.schema.encode(predicate, value) == claim.record.text

    def _value_is_untouched(self) -> bool:
        if "value" not in self.fields:
            return True
        shown = self["value"].initial
        return shown is not None and self.data.get("value") == shown

    def write(self, tx: Writes, evidence: Meta) -> None:
        # The input shows a time to the second, so one that was not typed over keeps its fraction.
        value = None if self.instead and self._value_is_untouched() else self.value()
        # No rule stands behind the replacement of an accepted claim.
        instead = ({"source": None} if self._claim.decision else {}) | self.instead
        tx.correct(self.claim, value, reason=self.cleaned_data["reason"], meta=evidence, instead=instead)

    def outcome(self, after: Page) -> str:
        before, now = self.seen_records(), after.cut.frame.window.of_entity(str(self.ref))
        if "source" in self.instead or self._values(before) != self._values(now):
            return self.done
        return f"{self.done} No date reads differently, because other claims say the same or outrank it."

    def _values(self, records: list[Record]) -> set[tuple[object, ...]]:
        every = lanes(self.subject.entity, records, self.page.cut.frame.view).items()
        listed = self.subject.entity.exists
        return {
            (name, bar.start, bar.end, name == listed or bar.claim.text)
            for name, bars in every
            for bar in bars
            if not bar.retracted
        }
