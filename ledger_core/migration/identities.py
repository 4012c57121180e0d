"""The steps that give entities other addresses. References follow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace as with_changes

from msgspec.structs import replace

from ledger_core.errors import LedgerError, invalid_argument, shown
from ledger_core.facts.reduction import EntityState, place
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.records import CREATE, SET, Record
from ledger_core.migration.findings import Finding, MigrationReport
from ledger_core.migration.retyping import Conversion, checked_keep
from ledger_core.migration.steps import Histories, Step, member_of, with_member
from ledger_core.schema.model import EntityDef, IdentityDef, Schema
from ledger_core.values.conversions import from_text


class _Readdressing(Step):
    _old: EntityDef
    _new: EntityDef

    def __init__(self, number: int, before: Schema, merge: bool) -> None:
        super().__init__(number, before)
        self._merge = merge
        self._moved: dict[str, str] = {}

    def _identity(self, address: str, records: list[Record], instant: int, report: MigrationReport) -> dict[str, str]:
        raise NotImplementedError

    def survey(self, histories: Histories, instant: int, report: MigrationReport) -> None:
        first: dict[str, str] = {}
        for address, records in histories(self._old):
            try:
                new = self._moved[address] = self._new.address(self._identity(address, records, instant, report))
            except LedgerError as error:
                remedy = 'Give it a key in the step\'s "values".'
                report.add(
                    Finding(
                        "no key",
                        self.number,
                        f"{address}: {error.message}",
                        remedy,
                        value=self.before.ref_at(address).key,
                    )
                )
                continue
            if (other := first.setdefault(new, address)) != address:
                self.merged.add(new)
                remedy = "" if self._merge else 'Tell them apart, or give the step "merge": true.'
                message = f"{other} and {address} would both be {new}."
                report.add(Finding("collision", self.number, message, remedy, value=new), accepted=self._merge)

    def address(self, address: str) -> str:
        return self._moved.get(address, address)


class ChangeKeyType(_Readdressing):
    def __init__(
        self, number: int, before: Schema, field: object, to: str, conversion: Conversion, merge: bool
    ) -> None:
        super().__init__(number, before, merge)
        self._old, member = member_of(before, field)
        self._name, self._convert = member.name, conversion
        part = self._old.identity_named[member.name]
        self._part = with_changes(part, type=to, default=None, generated=False, factory=None)
        self._new = with_member(self._old, part, self._part)
        self._with(self._new)

    def survey(self, histories: Histories, instant: int, report: MigrationReport) -> None:
        for address, _ in histories(self._old) if self._convert.survey else ():
            self._convert.see(0, self._old.identity_texts(address).get(self._name, ""))
        self._convert.settle(self.number, report)
        super().survey(histories, instant, report)

    def _identity(self, address: str, records: list[Record], instant: int, report: MigrationReport) -> dict[str, str]:
        texts = self._old.identity_texts(address)
        return texts | {self._name: self._part.encode(self._convert(texts.get(self._name, "")))}


class ChangeIdentity(_Readdressing):
    """A field that joins the identity gives its current value, or else its last. Its claims become `create`."""

    def __init__(
        self,
        number: int,
        before: Schema,
        entity: object,
        to: Sequence[str],
        keep: str | None = None,
        merge: bool = False,
        values: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(number, before, merge)
        self._old, self._keeps_last, self._given = before.entity(entity), checked_keep(keep), values or {}
        names = [str(name).rpartition(":")[2] for name in ([to] if isinstance(to, str) else to)]
        promoted = [before.predicate(name, self._old) for name in names if name not in self._old.identity_named]
        if multi := [predicate.name for predicate in promoted if predicate.multi]:
            raise invalid_argument(f"{multi[0]} is a multi field.", "Make it single in an earlier step.")
        self._promoted = {predicate.name: predicate.field for predicate in promoted}
        parts = {f.name: IdentityDef(f.name, f.type, True, description=f.description) for f in self._promoted.values()}
        identity = tuple((self._old.identity_named | parts)[name] for name in names)
        fields = tuple(item for item in self._old.fields if item.name not in parts)
        label = None if self._old.label in parts else self._old.label
        self._new = with_changes(self._old, identity=identity, fields=fields, label=label)
        self._with(self._new)

    def predicate(self, name: str) -> str | None:
        prefix, _, short = name.partition(":")
        lost = (
            prefix == self._old.prefix and short in self._old.identity_named and short not in self._new.identity_named
        )
        return None if lost else name

    def claim(self, claim: Record) -> Record | None:
        if claim.type in self._promoted:
            if claim.kind != SET or claim.decision is not None:
                return None
            claim = replace(claim, kind=CREATE, type=self._old.exists, value=None)
        return super().claim(claim)

    def _identity(self, address: str, records: list[Record], instant: int, report: MigrationReport) -> dict[str, str]:
        texts, state = self._old.identity_texts(address), EntityState(address, records, instant, EVERYTHING)
        retracted = {record.retracts for record in records}
        for name, item in self._promoted.items():
            said = [record for record in records if record.type == name and record.kind == SET]
            said.sort(key=lambda claim: (claim.id not in retracted, place(claim)))
            text = self._given.get(self.before.ref_at(address).key) if len(self._promoted) == 1 else None
            if text is None and not said:
                raise invalid_argument(f"It has never had a value of {name}.", "")
            chosen = (
                str(text) if text is not None else next(iter(state.would_be_current(name, False)), said[-1].text or "")
            )
            texts[item.name] = self._new.identity_named[item.name].encode(from_text(item.type, chosen))
            if hidden := next((claim for claim in said if claim.text != chosen and claim.id not in retracted), None):
                message = f"{address} has had several values of {name}. {shown(hidden.text)} would be lost."
                remedy = "" if self._keeps_last else 'Give the step "keep": "last", or choose another field.'
                report.add(
                    Finding("hidden", self.number, message, remedy, hidden.id, hidden.text), accepted=self._keeps_last
                )
        return texts
