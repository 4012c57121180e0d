"""Trying a plan on the whole history, with nothing written."""

from collections.abc import Iterator, Sequence
from functools import partial

from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import CREATE, RETRACT, Record
from ledger_core.log.streams import batches
from ledger_core.migration import states
from ledger_core.migration.existence import keepers
from ledger_core.migration.findings import Finding, MigrationReport
from ledger_core.migration.plans import Plan, retraction_of
from ledger_core.migration.steps import Step
from ledger_core.progress import Progress
from ledger_core.schema.model import EntityDef

BATCH = 500


def histories(frame: Frame, entity: EntityDef) -> Iterator[tuple[str, list[Record]]]:
    """Every address of a type that the log mentions, with its claims and retractions. Abandoned ones are left out."""
    for addresses in batches(frame.window.addresses(entity.prefix), BATCH):
        for address, records in frame.window.of_entities(addresses).items():
            if frame.schema.redefinition is None:
                yield address, records
            elif entity.could_have(address):
                yield address, [record for record in records if not frame.schema.is_abandoned(record.id, record.type)]


class DryRun:
    def __init__(self, plan: Plan, head: Frame, report: MigrationReport, progress: Progress) -> None:
        self._plan = plan
        self._head = head
        self._report = report
        self._progress = progress
        self._done = 0
        self.merged: set[str] = set()
        """New addresses that stand for several old ones. No one old state says what theirs must be."""
        self.listings: list[Record] = []
        """Claims to append, for entities that would otherwise vanish with their last value."""

    def run(self) -> None:
        plan = self._plan
        for index, step in enumerate(plan.steps):
            self._report.affected[step.number] += 0
            step.survey(partial(self._as_left_by, plan.steps[:index]), self._head.instant, self._report)
            self.merged = {step.address(address) for address in self.merged} | step.merged
        # Without a sound address for every entity, the later findings would only be noise.
        if not any(problem.kind in ("no key", "collision") for problem in self._report.problems):
            for entity in plan.before.entities:
                for address, records in self._histories(entity):
                    self._try(address, records)

    def _histories(self, entity: EntityDef) -> Iterator[tuple[str, list[Record]]]:
        for count, (address, records) in enumerate(histories(self._head, entity)):
            self._done += len(records)
            if not count % BATCH:
                self._progress("Trying the plan", self._done, None)
            yield address, records

    def _as_left_by(self, steps: Sequence[Step], wanted: EntityDef) -> Iterator[tuple[str, list[Record]]]:
        for entity in self._plan.before.entities:
            name = entity.name
            for step in steps:
                name = step.entity(name)
            for address, records in self._histories(entity) if name == wanted.name else ():
                claims = {record.id: self._through(steps, record, None) for record in records if record.kind != RETRACT}
                yield self._plan.address(address, steps), _with_retractions(records, claims)

    def _through(self, steps: Sequence[Step], claim: Record, report: MigrationReport | None) -> Record | None:
        for step in steps:
            try:
                mapped = step.claim(claim)
            except LedgerError as error:
                if report is not None:
                    remedy = 'Give it a replacement, or null, in the step\'s "values".'
                    message = f"{claim.type} of {claim.entity}: {error.message.removeprefix(claim.type + ': ')}"
                    report.add(Finding("unconvertible", step.number, message, remedy, claim.id, claim.text))
                return None
            if report is not None and mapped is not claim:
                report.affected[step.number] += 1
            if mapped is None:
                return None
            claim = mapped
        return claim

    def _try(self, address: str, records: list[Record]) -> None:
        plan, report, problems = self._plan, self._report, self._report.problem_count
        claims = {record.id: self._through(plan.steps, record, report) for record in records if record.kind != RETRACT}
        if report.problem_count > problems or (new_address := plan.address(address)) in self.merged:
            return
        old = self._head.reduce(address, records)
        for keeper in list(keepers(records, claims, old)):
            plan.keepers.add(keeper.id)
            claims[keeper.id] = plan.claim(keeper)
            message = f"{address} had no other claim then, so this one is kept as a bare listing."
            report.add(Finding("existence", None, message, entry=keeper.id), accepted=True)
        new = self._head.reduce(new_address, _with_retractions(records, claims))
        if not new.exists and (first := old.first_direct_claim()):
            exists = plan.after.entity_at(new_address).exists
            self.listings.append(Record(CREATE, exists, new_address, source=first.source, valid_from=first.start))
            new.push(self.listings[-1])
            message = f"{address} is left with no value, so the migration lists it anew."
            report.add(Finding("existence", None, message), accepted=True)
        for difference in states.differences(plan, old, new, lambda claim: claims[claim.id]):
            report.add(Finding("state", None, difference, "Look for values that the plan makes equal, or drops."))


def _with_retractions(records: list[Record], claims: dict[int, Record | None]) -> list[Record]:
    each = (retraction_of(r, claims[r.retracts]) if r.retracts else claims[r.id] for r in records)
    return [record for record in each if record is not None]
