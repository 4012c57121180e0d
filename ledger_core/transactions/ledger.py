"""An open ledger: where cuts come from, and the one path by which anything is written."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from hashlib import sha256
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown, suggestion
from ledger_core.events.matching import Matcher
from ledger_core.events.queries import Query
from ledger_core.facts.frame import Frame
from ledger_core.facts.views import EVERYTHING, View
from ledger_core.facts.window import Window
from ledger_core.log.records import BEFORE_FIRST_COMMIT, Actor, CommitRecord, Record, SystemType
from ledger_core.schema.json_form import schema_from_json
from ledger_core.schema.model import Redefinition, Schema
from ledger_core.storage.appender import Appender
from ledger_core.storage.blob_register import BlobRegister
from ledger_core.storage.blobs import BlobStore
from ledger_core.storage.database import Database
from ledger_core.storage.log import END, Log
from ledger_core.transactions.batch import REDEFINING_TAG, Batch, sealed_error
from ledger_core.transactions.settings import Settings
from ledger_core.values import times

P = ParamSpec("P")
T = TypeVar("T")

_REGIME = Query([SystemType.SETTINGS, SystemType.SEALED])


class Terms(Struct, frozen=True):
    """What a commit is made under."""

    actor: Actor
    meta: str | None = None
    key: str | None = None
    content: bytes | None = None
    """A digest of what is asked for. A repeated `key` must bring the same one."""
    fail_if: Query | None = None
    after: int = 0


class Written(NamedTuple):
    commit: CommitRecord
    """The head, if there was nothing to write."""
    entry_ids: range
    repeated: bool


class _Regime(Struct, frozen=True):
    """What governs writes, as the log had it up to an entry."""

    last_id: int
    settings: Settings
    seal: Record | None


class Ledger:
    def __init__(self, database: Database, blobs: BlobStore, lock_timeout: float) -> None:
        self.database = database
        self.log = Log(database)
        self.blobs = BlobRegister(database, blobs, lock_timeout, self.require_unsealed)
        self.lock_timeout = lock_timeout
        self.before_write: Callable[[], None] | None = None
        self.appender = Appender(database)
        self._setbacks_of_appender = 0
        self._forget()
        self.log.on_setback.append(lambda _: self._forget())

    def _forget(self) -> None:
        self.last_seen_schema = Schema()
        self._schemas = {0: self.last_seen_schema}
        self._newest_schema = 0
        self._known = _Regime(0, Settings(), None)

    def schema_at(self, commit: CommitRecord) -> Schema:
        if (schema := self._schemas.get(commit.schema)) is None:
            record = self.require(commit.schema)
            schema = schema_from_json(record.data["schema"])
            schema.fetch_blob = self.blobs.get
            schema.redefinition = self._redefinition(record.id)
            self._schemas[commit.schema] = schema
        if commit.schema >= self._newest_schema:
            self._newest_schema, self.last_seen_schema = commit.schema, schema
        return schema

    def _redefinition(self, last: int) -> Redefinition | None:
        record = self.last_system_record(SystemType.SCHEMA, tags=[REDEFINING_TAG], last=last)
        if record is None or "redefined" not in record.data:
            return None
        earlier = self.last_system_record(SystemType.SCHEMA, last=record.id - 1)
        before = self.schema_at(replace(BEFORE_FIRST_COMMIT, schema=earlier.id if earlier else 0))
        return Redefinition(record.id, frozenset(record.data["redefined"]), before)

    def with_schema(self, use: Callable[Concatenate[Schema, P], T], /, *given: P.args, **named: P.kwargs) -> T:
        """Uses the schema last seen, and reads the head only if that one lacks a name."""
        seen = self.last_seen_schema
        try:
            return use(seen, *given, **named)
        except LedgerError as error:
            unknown = error.code in (ErrorCode.UNKNOWN_ENTITY, ErrorCode.UNKNOWN_FIELD)
            if not unknown or (newest := self.schema_at(self.log.head())) is seen:
                raise
        return use(newest, *given, **named)

    def _regime(self, head: Frame) -> _Regime:
        """Only the entries since the last call are searched, and one's own commits need no search."""
        known, last = self._known, head.window.commit.last_id
        if last > known.last_id:
            for page in Matcher(self.log, head.schema, _REGIME).pages(known.last_id, last):
                for record in page:
                    is_seal = record.type == SystemType.SEALED
                    known = replace(known, seal=record) if is_seal else replace(known, settings=Settings(**record.data))
            known = self._known = replace(known, last_id=last)
        return known

    def settings(self, head: Frame) -> Settings:
        return self._regime(head).settings

    def seal(self, head: Frame) -> Record | None:
        """The entry that ended the ledger and named its successor."""
        return self._regime(head).seal

    def require_unsealed(self) -> None:
        if seal := self.seal(self.head()):
            raise sealed_error(seal)

    def migrated_until(self, last: int = END) -> int:
        """The entries before this id were replayed from a predecessor, where their runs and proofs verify."""
        record = self.last_system_record(SystemType.MIGRATION, last=last)
        return record.id if record else 0

    def configure(self, actor: Actor, changes: Mapping[str, object]) -> None:
        def build(batch: Batch) -> None:
            old = self.settings(batch.frame).to_json()
            for name in sorted(changes.keys() - old.keys()):
                raise invalid_argument(f"{shown(name)} is not a setting.", suggestion(name, old))
            if (new := Settings(**{**old, **changes}).to_json()) != old:
                batch.add_system(SystemType.SETTINGS, new)

        self.write(Terms(actor), build)

    def head(self) -> Frame:
        commit = self.log.head()
        return Frame(Window(self.log, commit), max(times.now(), commit.time), EVERYTHING, self.schema_at(commit))

    def frame(self, seq: int, instant: int | None = None, view: View = EVERYTHING) -> Frame:
        head, commit = self.log.head(), self.commit(seq)
        schema = self.schema_at(head).reading(commit.last_id)
        return Frame(Window(self.log, commit), commit.time if instant is None else instant, view, schema)

    def commit(self, seq: int) -> CommitRecord:
        if type(seq) is not int:
            raise invalid_argument(f"{shown(seq)} is not a commit's number.", "Pass an int.", seq)
        if (commit := self.log.commit(seq)) is None:
            remedy = f"Use a number from 1 to {self.log.head().seq}."
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no commit {shown(seq)}.", value=seq, remedy=remedy)
        return commit

    def require(self, entry_id: int) -> Record:
        if type(entry_id) is not int:
            remedy = "Pass the number that the write returned."
            raise invalid_argument(f"{shown(entry_id)} is not an entry's id.", remedy, entry_id)
        if (record := self.log.record(entry_id)) is None:
            message = f"There is no entry {shown(entry_id)}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=entry_id, remedy="Find its id in the history.")
        return record

    def system_records(
        self,
        *kinds: SystemType,
        tags: Iterable[str] = (),
        last: int = END,
        limit: int | None = None,
        backwards: bool = False,
    ) -> Iterator[Record]:
        matcher = Matcher(self.log, self.last_seen_schema, Query(kinds, tags))
        for page in matcher.pages(0, min(last, self.log.head().last_id), limit, backwards):
            yield from page

    def last_system_record(self, *kinds: SystemType, tags: Iterable[str] = (), last: int = END) -> Record | None:
        return next(self.system_records(*kinds, tags=tags, last=last, limit=1, backwards=True), None)

    def write(self, terms: Terms, build: Callable[[Batch], object]) -> Written:
        """Takes the writer lock, checks the key and the condition, and commits what `build` adds."""
        if self.database.writing:
            raise invalid_argument("A commit was begun inside another.", "Finish the first one before.")
        if self.before_write is not None:
            self.before_write()
        with self.database.transaction(self.lock_timeout, on_rollback=self.appender.forget):
            frame = self.head()
            self.log.saw(frame.window.commit)
            if self._setbacks_of_appender != self.log.setbacks:  # Only the lock's holder may touch the appender.
                self._setbacks_of_appender = self.log.setbacks
                self.appender.forget()
            if terms.key is not None and (earlier := self.log.commit_with_key(terms.key)):
                return self._repeat(earlier, terms)
            if terms.fail_if is not None:
                self._check_condition(frame, terms.fail_if, terms.after)
            batch = Batch(self.appender, frame, terms.actor, (known := self._regime(frame)).seal)
            build(batch)
            written = self._finish(batch, terms)
        self.log.saw(written.commit)
        if not batch.has_system_entries:
            self._known = _Regime(written.commit.last_id, known.settings, known.seal)
        return written

    def _finish(self, batch: Batch, terms: Terms) -> Written:
        if not batch.count and terms.key is None:
            return Written(batch.frame.window.commit, range(0), False)
        batch.flush()
        commit = batch.header(terms.meta, terms.key)
        if terms.content is not None:
            commit = batch.header(terms.meta, terms.key, self._fingerprint(commit, terms.content))
        self.appender.finish(commit)
        return Written(commit, commit.entry_ids, False)

    def _fingerprint(self, commit: CommitRecord, content: bytes) -> str:
        """Salted by every entry, so that a header shown without them confirms no guess about them."""
        return sha256(b"".join([content, *self.log.salts(commit)])).hexdigest()

    def _repeat(self, earlier: CommitRecord, terms: Terms) -> Written:
        if earlier.fingerprint != (terms.content and self._fingerprint(earlier, terms.content)):
            raise LedgerError(
                ErrorCode.IDEMPOTENCY_CONFLICT,
                f"Commit {earlier.seq} used the idempotency key {shown(terms.key)} for other content.",
                value=terms.key,
                remedy="Use a new key for a new write.",
            )
        return Written(earlier, earlier.entry_ids, True)

    def _check_condition(self, frame: Frame, fail_if: Query, after: int) -> None:
        if found := Matcher(self.log, frame.schema, fail_if).ids(after, frame.window.commit.last_id, 1):
            raise LedgerError(
                ErrorCode.CONDITION_FAILED,
                f"Entry {found[0]} matches the condition. Nothing was written.",
                value=found[0],
                expected=f"no match after entry {after}",
                remedy="Read again, decide again, and retry.",
            )
