"""Which leaves a partial package holds: its scope, closed over evidence and over endings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ledger_core.audit.findings import Listed, Withheld
from ledger_core.audit.lineage import Lineage
from ledger_core.audit.scopes import Scope
from ledger_core.documents.schemas import REGISTRY, SCHEMA_PREFIX
from ledger_core.documents.states import DocumentLog
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.events.matching import Matcher
from ledger_core.events.queries import Query
from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import place
from ledger_core.log.authorship import is_restated, restated_for
from ledger_core.log.records import DELETE, EVENT, REMOVE, RETRACT, SET, SYSTEM_PREFIX, CommitRecord, Record, SystemType
from ledger_core.log.streams import batches
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.records import Decision, Verdict, candidate_id, candidate_tag, rule_set_tag
from ledger_core.review.shared_proofs import SUMS_FROM
from ledger_core.rules.queries import Questions
from ledger_core.storage.queue import CandidateRow
from ledger_core.transactions.named_blobs import blobs_named
from ledger_core.transactions.signing import GENESIS_ID
from ledger_core.values import times

_BATCH = 2_000
_FRAMING = (SystemType.LEDGER, SystemType.KEY, SystemType.SCHEMA)


def checked_scope(catalogue: Catalogue, frame: Frame, scope: Scope) -> Scope:
    """In its canonical spelling. A scope that names what the cut does not hold is refused."""
    if scope.kind == "entities":
        scope = Scope.entities(map(frame.schema.address_of, scope.addresses))
        for some in batches(scope.addresses, _BATCH):
            for address in (address for address, found in frame.window.of_entities(some).items() if not found):
                message = f"The ledger says nothing of {shown(address)} up to commit {frame.seq}."
                raise LedgerError(ErrorCode.NOT_FOUND, message, value=address, remedy="Check its type and its key.")
    elif scope.kind == "period":
        if not _recorded_ids(frame, scope):
            message = f"Nothing was recorded in that period, up to commit {frame.seq}."
            raise invalid_argument(message, "Widen it. A period is of recorded time, not of valid time.")
    elif not scope.whole:
        record = catalogue.ledger.log.record(scope.entry or 0)
        if record is None or record.type != f"${scope.kind}" or record.seq > frame.seq:
            message = f"There is no {scope.kind} {scope.entry} up to commit {frame.seq}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=scope.entry, remedy="Give the id of its entry.")
    return scope


def _recorded_ids(frame: Frame, scope: Scope) -> range:
    log, last = frame.window.log, frame.window.commit.last_id
    first = 0 if scope.start is None else log.commit_at(times.from_text(scope.start) - 1).last_id + 1
    return range(
        first, 1 + (last if scope.end is None else min(last, log.commit_at(times.from_text(scope.end)).last_id))
    )


class Selection:
    """One byte for each leaf of the log says whether it is in."""

    def __init__(
        self,
        catalogue: Catalogue,
        frame: Frame,
        scope: Scope,
        progress: Progress = unobserved,
        successor: "Selection | None" = None,
    ) -> None:
        """`successor` is for the scope of originals: what the package around this one holds."""
        self._successor = successor
        self._documents: dict[str, int] = {}
        """Each document's revisions are in from this entry on."""
        self._has_document_schemas = False
        self._catalogue, self._ledger, self._frame, self._scope = catalogue, catalogue.ledger, frame, scope
        self._last = frame.window.commit.last_id
        self._chosen = bytearray(self._last + 1)
        self._waiting: list[int] = []
        self._progress = progress
        self._done = 0
        self._take(record.id for record in self._ledger.system_records(*_FRAMING, last=self._last))
        for some in batches(self._subject(), _BATCH):
            self._take(some)
            self._close()
        self._add_other_decisions()
        self._add_migration()

    def __contains__(self, position: int) -> bool:
        return 0 <= position <= self._last and bool(self._chosen[position])

    def __iter__(self) -> Iterator[int]:
        position = -1
        while (position := self._chosen.find(1, position + 1)) >= 0:
            yield position

    def __len__(self) -> int:
        return self._chosen.count(1)

    def _take(self, ids: Iterable[int | None]) -> None:
        for entry_id in ids:
            if entry_id is not None and entry_id <= self._last and not self._chosen[entry_id]:
                self._chosen[entry_id] = 1
                self._waiting.append(entry_id)

    def _decisions(self, *tags: str) -> Iterator[Record]:
        return self._ledger.system_records(SystemType.DECISION, tags=tags, last=self._last)

    def _subject(self) -> Iterator[int]:
        scope = self._scope
        if scope.kind == "entities":
            for some in batches(scope.addresses, _BATCH):
                yield from (record.id for each in self._frame.window.of_entities(some).values() for record in each)
            yield from self._attachments(scope.addresses)
        elif self._successor is not None:
            yield from self._successor._replayed_decisions()
        elif scope.kind == "period":
            yield from _recorded_ids(self._frame, scope)
        elif scope.kind == "import":
            yield from self._ledger.commit(self._ledger.require(scope.entry or 0).seq).entry_ids
            yield from self._restated_claims(scope.entry or 0)
        else:
            yield scope.entry or 0
            yield from (record.id for record in self._decisions() if record.data["run"] == scope.entry)

    def _attachments(self, addresses: Iterable[str]) -> Iterator[int]:
        """The events that attach files to these entities."""
        for address in addresses:
            for page in Matcher(self._ledger.log, self._frame.schema, Query(tags=[address])).pages(0, self._last):
                events = (
                    record for record in page if record.kind == EVENT and not record.type.startswith(SYSTEM_PREFIX)
                )
                yield from (record.id for record in events if any(blobs_named(record, self._frame.schema)))

    def _restated_claims(self, import_id: int) -> Iterator[int]:
        for record in self._ledger.system_records(SystemType.IMPORT, SystemType.IMPORT_UNDONE, last=self._last):
            if import_id in record.data["restated"]:
                commit = self._ledger.commit(record.seq)
                for page in self._ledger.log.pages(commit.position, commit.last_id):
                    yield from (claim.id for claim in page if claim.entity and restated_for(claim) == import_id)

    def _take_authorship(self, records: list[Record], commits: Iterable[CommitRecord]) -> None:
        """A merge's last entry names its drafters. An import's header names a restated claim's file and loader."""
        log = self._ledger.log
        endings = log.records(commit.last_id for commit in commits if '"branch":' in (commit.meta or ""))
        self._take(record.id for record in endings if record.type == SystemType.BRANCH)
        imports = log.records({restated_for(record) or 0 for record in records if is_restated(record)})
        for commit in log.commits(record.seq for record in imports).values():
            self._chosen[commit.position] = 1

    def _close(self) -> None:
        while self._waiting:
            some, self._waiting = self._waiting[:_BATCH], self._waiting[_BATCH:]
            records = self._ledger.log.records(some)
            # A schema version may share its commit with an import, whose file is none of this scope's business.
            seqs = [record.seq for record in records if record.type != SystemType.SCHEMA]
            commits = self._ledger.log.commits(seqs)
            for commit in commits.values():
                self._chosen[commit.position] = 1
            self._take_authorship(records, commits.values())
            for record in records:
                self._take((record.retracts, record.replaces, record.decision))
                if record.kind == EVENT:
                    self._follow_event(record)
            addresses = sorted({record.entity for record in records if record.entity})
            for history in self._frame.window.of_entities(addresses).values():
                self._take(self._sequels(history))
            self._done += len(some)
            self._progress("Gathering the scope and its evidence", self._done, None)

    def _sequels(self, history: list[Record]) -> Iterator[int]:
        """Of one entity's entries, those that retract, replace, end or supersede a chosen claim.

        With them a chosen claim is current in the package only when it is so in the ledger.
        """
        earlier: dict[str, set[tuple[str | None, str | None]]] = defaultdict(set)
        for record in sorted(history, key=place):
            if self._chosen[record.id]:
                if record.kind not in (RETRACT, REMOVE, DELETE):
                    earlier[record.type].add((record.text, record.source))
            elif (record.retracts or record.replaces or -1) in self or _affects(record, earlier):
                yield record.id

    def _follow_event(self, record: Record) -> None:
        catalogue = self._catalogue
        if record.type == SystemType.RUN:
            self._take(catalogue.rule_set(*version).id for version in catalogue.run(record.id).versions.items())
        elif record.type == SystemType.RULE_SET:
            tags, version = [rule_set_tag(record.data["name"])], record.data["version"]
            retirements = self._ledger.system_records(SystemType.RULE_SET_RETIRED, tags=tags, last=self._last)
            self._take(item.id for item in retirements if version in item.data["versions"])
        elif record.type == SystemType.DECISION:
            self._follow_decision(catalogue.decision(record.id))
        elif record.type == SystemType.DOCUMENT:
            self._follow_revision(record)

    def _follow_revision(self, revision: Record) -> None:
        """Later ones supersede it. A patch is legible only with those back to a `set`, and with the schemas."""
        document = revision.data["id"]
        if revision.id >= self._documents.get(document, self._last + 1):
            return
        documents = DocumentLog(self._ledger.log, self._last)
        for record in reversed(documents.revisions(document)):
            self._take([record.id])
            self._documents[document], is_patch = record.id, record.data["type"] == "patch"
            if is_patch and not self._has_document_schemas:
                self._has_document_schemas = True
                for name in (REGISTRY, *documents.ids(SCHEMA_PREFIX)):
                    self._take(item.id for item in documents.revisions(name))
            if record.id <= revision.id and not is_patch:
                break

    def _follow_decision(self, decision: Decision) -> None:
        self._take((decision.run, decision.claim, (decision.policy or {}).get("id")))
        self._take(decision.entry.record.data.get(member) for member in (SUMS_FROM, "seconds"))
        later = self._decisions(candidate_tag(decision.candidate))
        self._take(r.id for r in later if r.data.get("follows") == decision.id and "proof" not in r.data)
        if decision.verdict == Verdict.ACCEPT and (proof := decision.proof):
            self._take((decision.follows, *proof.claims))
            premises = self._ledger.log.records(proof.claims)
            addresses = {decision.conclusion.entity, *(record.entity or "" for record in premises)}
            then = self._ledger.frame(decision.entry.seq - 1, decision.entry.record.time)
            self._witness(then, sorted(addresses))
            self._witness(self._frame, [decision.conclusion.entity])

    def _witness(self, frame: Frame, addresses: list[str]) -> None:
        """An entity's values count only while it exists, and that takes one direct claim."""
        around = () if self._successor is None else self._successor
        for state in frame.states(addresses):
            direct = [claim for claims in state.standing.values() for claim in claims if claim.decision is None]
            if direct and not any(claim.id in self for claim in direct):
                shown_around = [claim for claim in direct if claim.id in around]
                self._take([min(shown_around or direct, key=place).id])

    def _add_other_decisions(self) -> None:
        """A rejection's proof quotes its premises, so it comes only if they are all in the package anyway."""
        for address in self._scope.addresses:
            for record in self._decisions(address):
                decision = self._catalogue.decision(record.id)
                if (proof := decision.proof) and all(claim in self for claim in proof.claims):
                    self._take([decision.id])
        self._close()

    def _replayed_decisions(self) -> Iterator[int]:
        replayed = Lineage.of(self._ledger.require(GENESIS_ID)).replayed
        decisions = self._ledger.system_records(SystemType.DECISION, last=self._ledger.commit(replayed).last_id)
        return (record.id for record in decisions if record.id in self) if replayed else iter(())

    def _add_migration(self) -> None:
        """It holds the checkpoint that ties the package of the predecessor to this one."""
        if any(self._replayed_decisions()) and (entry_id := self._ledger.migrated_until()):
            self._take([entry_id])
            self._close()

    def candidates(self, queue: Iterable[CandidateRow]) -> list[Listed]:
        """Those about the scope's entities, those of its runs, and those that a chosen decision settled."""
        addresses, given = set(self._scope.addresses), set()
        if self._scope.kind == "run":
            run = self._catalogue.run(self._scope.entry or 0)
            proposals = Questions(self._catalogue.program_of(run.id), self._catalogue.frame_of(run)).proposals()
            given = set(map(candidate_id, proposals))
        runs = _recorded_ids(self._frame, self._scope) if self._scope.kind == "period" else ()
        return [
            Listed.of(row, self._withheld(row.decision))
            for row in queue
            if row.entity in addresses or row.id in given or row.run in runs or (row.decision or -1) in self
        ]

    def _withheld(self, entry_id: int | None) -> Withheld | None:
        if entry_id is None or entry_id in self:
            return None
        [entry] = self._catalogue.entries([self._ledger.require(entry_id)])
        if entry.type != SystemType.DECISION:
            return None
        return Withheld(entry.actor.name, times.to_text(entry.record.time), entry.record.data["note"])


def _affects(record: Record, earlier: dict[str, set[tuple[str | None, str | None]]]) -> bool:
    """Whether a claim ends or supersedes one of some earlier claims, given by field as value and source."""
    if record.kind == SET:
        return record.type in earlier
    if record.kind not in (REMOVE, DELETE):
        return False
    reached = earlier.values() if record.kind == DELETE else [earlier.get(record.type, set())]
    return any(
        record.text in (None, text) and (not record.own_source or record.source == source)
        for claims in reached
        for text, source in claims
    )
