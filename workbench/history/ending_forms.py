"""The forms that end an entity or a value. An ending stops only what had begun by its date."""

from collections.abc import Iterable
from functools import cached_property

from django import forms

from ledger_core import Entry
from ledger_core.errors import invalid_argument
from ledger_core.facts.reduction import standing_claims
from ledger_core.facts.spans import standing_spans
from ledger_core.log.records import Record
from ledger_core.transactions.transaction import Writes
from ledger_core.values import times
from ledger_core.values.wording import counted
from workbench.history.edit_forms import LATER_SHOWN, Claiming, Meta
from workbench.history.value_inputs import time_as_typed
from workbench.ledgers.pages import Page


class Delete(Claiming):
    title, button, noun = "End the entity", "End it", "entity"

    def ask(self) -> None:
        self.later_claims: list[Entry] = []
        """The first claims that begin after the ending, and so would stand."""
        self._endings: list[tuple[str | None, int | None]] = []
        """A source and a date for each ending to write. No date means that of the form."""
        self.ask_origin("Ended on", until=False)
        if self._is_under_a_view:
            del self.fields["source"]
        else:
            self.fields["own_source"] = forms.BooleanField(label="End only what this source said", required=False)

    @property
    def _is_under_a_view(self) -> bool:
        """One that hides claims. What it hides is not ended, so each source that it shows ends its own."""
        return bool(self.page.cut.frame.view.filters)

    @cached_property
    def viewed_sources(self) -> list[str]:
        standing = self.page.cut.frame.state(str(self.ref)).standing.values() if self._is_under_a_view else ()
        claims = (claim for claims in standing for claim in claims if self.is_about(claim))
        return sorted({claim.source or "claims with no source" for claim in claims})

    @property
    def _is_partial(self) -> bool:
        return self._is_under_a_view or self.cleaned_data["own_source"]

    @property
    def _source(self) -> str | None:
        own = self.subject.claim.source if self.subject.claim and self._is_partial else None
        return self.cleaned_data.get("source") or own

    def is_about(self, claim: Record) -> bool:
        return True

    def _in_reach(self, claims: Iterable[Record]) -> list[Record]:
        of_one_source = self._is_partial and not self._is_under_a_view
        return [c for c in claims if self.is_about(c) and (c.source == self._source or not of_one_source)]

    def clean(self) -> None:
        if self.errors:
            return
        records, view, start = self.seen_records(), self.page.cut.frame.view, self.start
        ended = self._in_reach(standing_claims(records, start, view))
        later = self._in_reach(claim for claim, spans in standing_spans(records, view) if spans and claim.start > start)
        if not ended:
            raise forms.ValidationError(self._nothing_to_end(later))
        self._endings = [(self._ender(claim), None) for claim in ended]
        if later:
            self.later_claims = self.page.cut.frame.entries(later[:LATER_SHOWN])
            question = f"What about the {counted(len(later), 'later claim')}?"
            if self.ask_again("later", question, too="End those too", stay="Let those stand") == "too":
                self._endings += [(self._ender(claim), claim.start) for claim in later]

    def _ender(self, claim: Record) -> str | None:
        return claim.source if self._is_partial else self._source

    def _nothing_to_end(self, later: list[Record]) -> str:
        if later:
            begins = time_as_typed(times.to_datetime(min(claim.start for claim in later)))
            return f"The {self.noun} begins only at {begins}. Give a later time. If it was never true, retract it."
        if self._is_partial and not self._is_under_a_view:
            return f"That source says nothing of the {self.noun} at that time. Name one that does, or end all of it."
        return f"The {self.noun} is already ended at that time."

    def write(self, tx: Writes, evidence: Meta) -> None:
        for source, start in dict.fromkeys(self._endings):
            date = {} if start is None else {"valid_from": times.to_datetime(start)}
            self.end(tx, self.meta(evidence) | ({"source": source} if source else {}) | date)

    def end(self, tx: Writes, meta: Meta) -> None:
        tx.delete(self.ref, own_source=self._is_partial, meta=meta)

    def outcome(self, after: Page) -> str:
        frame = after.cut.frame
        if self.start > frame.instant:
            return f"The {self.noun} will end on {time_as_typed(self.cleaned_data['valid_from'])}."
        state = frame.state(str(self.ref))
        if state.exists and any(self.is_about(claim) for claims in state.standing.values() for claim in claims):
            return f"The ending is recorded, but the {self.noun} goes on, by later claims or by another source."
        return f"The {self.noun} is ended. Its history stays."


class End(Delete):
    title, noun, needs = "End a value", "value", "claim"

    def ask(self) -> None:
        predicate, claim = self.subject.predicate, self.subject.claim
        if predicate is None or claim is None or claim.kind not in ("set", "add"):
            raise invalid_argument("That entry gives no value to end.", "Retract it instead.")
        self._predicate, self._claim = predicate, claim
        super().ask()

    def is_about(self, claim: Record) -> bool:
        return claim.type == self._predicate.name and (
            claim.text == self._claim.record.text or not self._predicate.multi
        )

    def end(self, tx: Writes, meta: Meta) -> None:
        which = [self._claim.value] if self._predicate.multi else []
        tx.remove(self._predicate.name, self.ref, *which, own_source=self._is_partial, meta=meta)
