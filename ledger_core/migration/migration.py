"""A whole migration: the dry run, the replay, the checks, and the seal."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from uuid import uuid4

from msgspec.structs import replace

from ledger_core.audit.audit import Audit
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import REMOVE, SET, Actor, CommitRecord, Record, SystemType
from ledger_core.log.streams import batches
from ledger_core.migration import states
from ledger_core.migration.drafts import drafts_under
from ledger_core.migration.dry_run import BATCH, DryRun, histories
from ledger_core.migration.entries import Translator
from ledger_core.migration.findings import MigrationReport
from ledger_core.migration.imports import import_findings
from ledger_core.migration.plans import DROP_ABANDONED, Plan, StepLike
from ledger_core.migration.rule_texts import RuleTexts
from ledger_core.migration.targets import copy_blobs, fresh_target, is_unfinished_successor
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.queue import Queue
from ledger_core.review.records import rule_set_tag
from ledger_core.storage.branches import BranchTables
from ledger_core.storage.copying import copy_tables
from ledger_core.storage.queue import QueueTables
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.transactions.signing import KeySource, Signer
from ledger_core.values.types import Spilled

_COPIED_AS_THEY_ARE = ("blob_register", "branches", "document_snapshots")


class Migration:
    """Making one is the dry run, at the given head."""

    def __init__(
        self, catalogue: Catalogue, head: Frame, steps: Iterable[StepLike], origin: str, progress: Progress
    ) -> None:
        self._old, self._head, self._progress = catalogue.ledger, head, progress
        self._plan = plan = Plan(steps, head.schema)
        self._origin, self._new_origin = origin, f"ledger-workbench/{uuid4()}"
        self.report = report = MigrationReport(plan.after)
        self._trial = DryRun(plan, head, report, progress)
        self._trial.run()
        self._rules = RuleTexts(plan, catalogue, report)
        for finding in import_findings(plan, self._old.system_records(SystemType.IMPORT)):
            report.add(finding, accepted=True)
        genesis = {"origin": self._new_origin, "predecessor": origin, "replayed": head.seq}
        self._translator = Translator(plan, head, self._rules, genesis)
        self._drafts = list(drafts_under(self._old.log, self._translator, report))

    def fill(self, new: Ledger, signer: Signer, actor: Actor, predecessor: dict[str, object]) -> None:
        self._replay(new)
        catalogue = Catalogue(new)

        def conclude(batch: Batch) -> None:
            # A verifier allows for dropped entries only if the plan has more than renames.
            plan = self._plan.to_json() + ([{"op": DROP_ABANDONED}] if self._head.schema.redefinition else [])
            data = {"plan": plan, "predecessor": self._origin, "seq": self._head.seq, **predecessor}
            batch.add_system(SystemType.MIGRATION, data)
            batch.add_system(SystemType.KEY, {"key": str(signer.key().verifier(self._new_origin))})
            for name, versions in self._rules.retired.items():
                retirement = {"name": name, "versions": versions, "reason": "Retired by a migration."}
                batch.add_system(SystemType.RULE_SET_RETIRED, retirement, [rule_set_tag(name)])
            for claim in chain(self._trial.listings, self._superseded(batch.frame)):
                batch.add(claim)

        last = new.write(Terms(actor), conclude).commit.last_id
        self._progress("Rebuilding the review queue", 0, None)
        with new.database.transaction(new.lock_timeout):
            Queue(catalogue, QueueTables(new.database)).replay(last)
        result = Audit(catalogue, signer, actor).verify(progress=self._progress)
        if faults := result.failures or [
            fault for fault, _ in zip(self._differences(new.head()), range(20), strict=False)
        ]:
            message = "The new ledger did not pass its checks, and was removed. The old one is unchanged."
            raise LedgerError(ErrorCode.MIGRATION_FAILED, message, details=faults, remedy="Verify the old ledger.")

    def _replay(self, new: Ledger) -> None:
        def leaves() -> Iterator[tuple[Record | CommitRecord, bytes]]:
            for item, salt in self._translator.leaves():
                if isinstance(item, Record) and isinstance(item.value, Spilled):
                    new.blobs.put(item.value.content, since=item.time)
                    item = replace(item, value=str(item.value))
                yield item, salt

        with new.database.transaction(new.lock_timeout):
            for _ in copy_tables(self._old.database, new.database, _COPIED_AS_THEY_ARE):
                pass
            copy_blobs(self._old, new, self._progress)
            BranchTables(new.database).add_drafts(self._drafts)
            for done in new.appender.copy(leaves()):
                self._progress("Replaying the log", done, self._head.window.commit.last_id + 1)

    def _superseded(self, new: Frame) -> Iterator[Record]:
        """Where a field became multi, removing its current value must not bring back the one before."""
        widened = {self._plan.predicate(name) for name, item in self._plan.before.predicates.items() if not item.multi}
        for name, predicate in new.schema.predicates.items():
            for state in new.states(sorted(new.window.with_field(name))) if predicate.multi and name in widened else ():
                current, claims = state.would_be_current(name, True), state.standing.get(name, [])
                for earlier, later in pairwise(claim for claim in claims if claim.kind == SET):
                    if earlier.text not in current:
                        yield Record(
                            REMOVE,
                            name,
                            state.address,
                            earlier.value,
                            earlier.target,
                            later.source,
                            later.start,
                            later.valid_to,
                        )

    def _differences(self, new: Frame) -> Iterator[str]:
        plan, new, done = self._plan, new.at(self._head.instant, self._head.view), 0
        for entity in plan.before.entities:
            for some in batches(histories(self._head, entity), BATCH):
                self._progress("Comparing the two ledgers", done := done + len(some), None)
                olds = {plan.address(address): self._head.reduce(address, records) for address, records in some}
                for state in new.states(olds.keys() - self._trial.merged):
                    yield from states.differences(plan, olds[state.address], state, plan.claim)


def migrate(
    catalogue: Catalogue,
    signer: Signer,
    actor: Actor,
    steps: Iterable[StepLike],
    open_target: Callable[[], Ledger],
    key: KeySource,
    progress: Progress,
) -> tuple[Ledger, Signer]:
    """The old ledger's writer lock is held throughout, and the commit of its seal is the switch."""
    old, made = catalogue.ledger, list[tuple[Ledger, Signer]]()

    def build(batch: Batch) -> None:
        old.require_unsealed()
        migration = Migration(catalogue, batch.frame, steps, signer.origin, progress)
        migration.report.require_ok()
        about: dict[str, object] = {
            "checkpoint": str(signer.checkpoint(batch.frame.window.commit)),
            "file": old.database.path and old.database.path.name,
        }
        with fresh_target(open_target, lambda target: is_unfinished_successor(target, signer.origin)) as new:
            new_signer = Signer(new, key)
            migration.fill(new, new_signer, actor, about)
            seal = {"successor": new_signer.origin, "checkpoint": str(new_signer.checkpoint(new.log.head()))}
        batch.add_system(SystemType.SEALED, seal)
        made.append((new, new_signer))

    signer.announce(actor)
    old.write(Terms(actor), build)
    return made[0]
