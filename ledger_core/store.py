"""`SDKStore`: the front of the library."""

import copy
import getpass
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import timedelta
from functools import cache, partial
from typing import Any, Self

from ledger_core import limits
from ledger_core.audit.audit import Audit
from ledger_core.audit.export import Package
from ledger_core.audit.reader import package_ledger
from ledger_core.audit.verdicts import Keys, Verification
from ledger_core.branches.branches import Branches
from ledger_core.cut import Cut, Transaction
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.events.queries import Query
from ledger_core.facts.snapshots import Snapshot
from ledger_core.facts.trails import LogTrail
from ledger_core.facts.views import View
from ledger_core.ingest.imports import Imports
from ledger_core.ingest.stored_files import StoredFiles
from ledger_core.log.authorship import Authorship
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.entries import Commit, Entry
from ledger_core.log.records import Actor, Setback, SystemType
from ledger_core.log.streams import Stream
from ledger_core.migration.copies import copy_ledger
from ledger_core.migration.findings import MigrationReport
from ledger_core.migration.migration import Migration, migrate
from ledger_core.migration.plans import StepLike
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.review import Review
from ledger_core.review.rule_sets import Rules
from ledger_core.schema.declarations import Entity, schema_from_classes
from ledger_core.schema.json_form import schema_digest, schema_from_json, schema_to_json
from ledger_core.schema.model import Schema
from ledger_core.storage.blob_register import BlobInfo
from ledger_core.storage.opening import Location, no_ledger
from ledger_core.transactions.access import AccessList
from ledger_core.transactions.blobs import Blobs
from ledger_core.transactions.document_front import Documents
from ledger_core.transactions.drafts import NO_VALUE, Meta, Tags
from ledger_core.transactions.events import Events
from ledger_core.transactions.garbage import GRACE, collect_garbage
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.opening import Folder, open_ledger
from ledger_core.transactions.refs import RefMaker
from ledger_core.transactions.schemas import SchemaVersion, adopt_schema, schema_versions
from ledger_core.transactions.settings import Settings
from ledger_core.transactions.signing import KeySource, Signer
from ledger_core.transactions.views import Views
from ledger_core.values import times
from ledger_core.values.json import frozen_json
from ledger_core.values.refs import Ref

ActorLike = Actor | str | None


def _actor(given: ActorLike) -> Actor:
    if given is not None:
        return given if isinstance(given, Actor) else Actor(given, given)
    name = "unknown"
    with suppress(KeyError, OSError):
        name = getpass.getuser()
    return Actor(f"os:{name}", name)


class SDKStore:
    """One ledger, safe to share between threads. Each write is one commit; each read goes through the head."""

    def __init__(
        self,
        schema: Schema | None,
        ledger_path: Location = None,
        *,
        artifact_store_root: Folder = None,
        actor: ActorLike = None,
        signing_key: KeySource = None,
        lock_timeout: float = limits.LOCK_SECONDS,
        predecessor: "SDKStore | Callable[[], SDKStore] | None" = None,
        before_write: Callable[[], None] | None = None,
        on_setback: Callable[[Setback], None] | None = None,
    ) -> None:
        """With a schema it makes the ledger or extends it; without, it opens one. The class methods say which.

        `before_write` is called before each commit asks for the writer lock, and may refuse it by raising.
        `on_setback` is called when the database turns out to have lost a commit that this store had seen.
        """
        self.actor = _actor(actor)
        self._predecessor = predecessor
        ledger = open_ledger(
            ledger_path, artifact_store_root, lock_timeout, create=schema is not None, before_write=before_write
        )
        try:
            self._attach(ledger, Signer(ledger, signing_key), schema)
            if not ledger.head().seq:
                if schema is None:
                    raise no_ledger(ledger.database.name)
                self._signer.found(schema, self.actor)
            if schema is not None:
                adopt_schema(ledger, schema, self.actor)
            ledger.head()
            ledger.log.on_setback += [on_setback] if on_setback else []
        except BaseException:
            ledger.database.close()
            raise

    def _attach(self, ledger: Ledger, signer: Signer, declared: Schema | None = None) -> None:
        self._ledger, self._signer = ledger, signer
        self._catalogue = Catalogue(ledger)
        self._refs = RefMaker(ledger, declared)

    def _over(self, ledger: Ledger, signer: Signer) -> Self:
        """A store with the same actor, over another ledger."""
        other = copy.copy(self)
        other._attach(ledger, signer)
        ledger.head()
        return other

    @classmethod
    def from_schema_classes(cls, classes: Iterable[type[Entity]], ledger_path: Location = None, **options: Any) -> Self:
        """In memory, in a file, or at a postgresql:// URL. The options are those of the constructor."""
        return cls(schema_from_classes(classes), ledger_path, **options)

    @classmethod
    def from_schema_json(cls, schema: object, ledger_path: Location = None, **options: Any) -> Self:
        return cls(schema_from_json(schema), ledger_path, **options)

    @classmethod
    def open(cls, ledger_path: Location, **options: Any) -> Self:
        """An existing ledger, with the schema that it holds."""
        return cls(None, ledger_path, **options)

    @classmethod
    def open_package(cls, path: str | os.PathLike[str], *, key: Keys = None, progress: Progress = unobserved) -> Self:
        """Verifies an audit package and gives it as a read-only ledger. One that does not verify is refused."""
        return cls._packaged(partial(package_ledger, path, key, progress=progress), 0)

    @classmethod
    def _packaged(cls, ledger_at: Callable[[int], Ledger], depth: int) -> Self:
        store, ledger = cls.__new__(cls), ledger_at(depth)
        store.actor, store._predecessor = _actor(None), cache(partial(cls._packaged, ledger_at, depth + 1))
        store._attach(ledger, Signer(ledger, None))
        return store

    def close(self) -> None:
        self._ledger.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def acting_as(self, actor: Actor | str) -> Self:
        """The same open ledger, with another actor for its commits."""
        other = copy.copy(self)
        other.actor = _actor(actor)
        return other

    @property
    def events(self) -> Events:
        return Events(self._ledger, self.actor)

    @property
    def views(self) -> Views:
        return Views(self._ledger, self.actor)

    @property
    def imports(self) -> Imports:
        return Imports(self._stored_files(), self.actor)

    def _stored_files(self) -> StoredFiles:
        return StoredFiles(self._ledger, lambda: self.predecessor._stored_files())

    @property
    def rules(self) -> Rules:
        return Rules(self._catalogue, self.actor)

    @property
    def review(self) -> Review:
        return Review(self._catalogue, self.actor)

    @property
    def documents(self) -> Documents:
        return Documents(self._ledger, self.actor)

    @property
    def branches(self) -> Branches[Cut]:
        return Branches(self._catalogue, self.actor, lambda frame: Cut(frame, self._catalogue))

    @property
    def blobs(self) -> Blobs:
        return Blobs(self._ledger.blobs)

    def collect_garbage(self, *, grace: timedelta = GRACE, dry_run: bool = False) -> list[BlobInfo]:
        """Removes the blobs that were stored longer ago than `grace` and that nothing in the history names."""
        return collect_garbage(self._ledger, grace, dry_run)

    @property
    def settings(self) -> Settings:
        return self._ledger.settings(self._ledger.head())

    def configure(self, **changes: Any) -> None:
        """Records new values for some of the settings."""
        self._ledger.configure(self.actor, changes)

    @property
    def schema(self) -> Schema:
        return self._ledger.head().schema

    @property
    def schema_digest(self) -> str:
        return schema_digest(self.schema)

    def schema_json(self) -> dict[str, Any]:
        return schema_to_json(self.schema)

    def schema_versions(self) -> list[SchemaVersion]:
        return schema_versions(self._ledger)

    def update_schema(self, schema: object, *, based_on: Schema | None = None) -> None:
        """Records an additive change, given as JSON. With `based_on`, only if that is still the schema in force."""
        adopt_schema(self._ledger, schema_from_json(schema), self.actor, based_on)

    def plan_migration(self, plan: Iterable[StepLike], *, progress: Progress = unobserved) -> MigrationReport:
        """Tries a plan on the whole history. Nothing is written."""
        return Migration(self._catalogue, self._ledger.head(), plan, self.origin, progress).report

    def migrate(
        self,
        plan: Iterable[StepLike],
        ledger_path: Location = None,
        *,
        artifact_store_root: Folder = None,
        signing_key: KeySource = None,
        progress: Progress = unobserved,
    ) -> Self:
        """Replays the ledger into a new one, checks that, and seals this one. After a failure this one is as it was."""
        target = partial(open_ledger, ledger_path, artifact_store_root, self._ledger.lock_timeout, create=True)
        new = self._over(*migrate(self._catalogue, self._signer, self.actor, plan, target, signing_key, progress))
        new._predecessor = self
        return new

    def copy_to(
        self,
        ledger_path: Location,
        *,
        artifact_store_root: Folder = None,
        seal: bool = False,
        progress: Progress = unobserved,
    ) -> Self:
        """A copy as of one moment, with its blobs and the same Merkle root. With `seal`, it takes this one's place."""
        target = partial(open_ledger, ledger_path, artifact_store_root, self._ledger.lock_timeout, create=True)
        new = copy_ledger(self._ledger, target, self.actor if seal else None, progress)
        return self._over(new, Signer(new, self._signer.key()))

    @property
    def origin(self) -> str:
        """The ledger's permanent name, which its checkpoints carry."""
        return self._signer.origin

    @property
    def sealed(self) -> Entry | None:
        """The entry that ended this ledger. Its data names the `successor`."""
        record = self._ledger.seal(head := self._ledger.head())
        return head.entries([record])[0] if record else None

    @property
    def migration(self) -> Entry | None:
        """The entry that ends the latest replay. Each earlier entry has its original's id in the predecessor."""
        return self.entry(found.id) if (found := self._ledger.last_system_record(SystemType.MIGRATION)) else None

    @property
    def predecessor(self) -> "SDKStore":
        """The ledger that this one was migrated from: the one given at opening, or else the file beside it."""
        about, given = self.migration.data if self.migration else {}, self._predecessor
        if given is None and about.get("file") and (path := self._ledger.database.beside(about["file"])):
            given = self._predecessor = SDKStore.open(path)
        if (found := given() if callable(given) else given) is None or found.origin != about.get("predecessor"):
            remedy = "Open this one with predecessor=." if about else "It was never migrated."
            raise LedgerError(ErrorCode.LEDGER_NOT_FOUND, "The ledger's predecessor is not at hand.", remedy=remedy)
        return found

    def ref(self, entity: object, /, **identity: object) -> Ref:
        """An entity's address, from its type and identity values or from its text form. Nothing is written."""
        return self._refs.ref(entity, identity)

    def transaction(
        self,
        *,
        meta: Meta | None = None,
        actor: ActorLike = None,
        fail_if: Query | None = None,
        after: int | None = None,
        idempotency_key: str | None = None,
    ) -> Transaction:
        return Transaction(
            self._catalogue, self.actor if actor is None else _actor(actor), meta, fail_if, after, idempotency_key
        )

    def _write(self, write: Callable[[Transaction], None]) -> int:
        """The last entry's id, or 0 if there was nothing to write."""
        transaction = Transaction(self._catalogue, self.actor)
        write(transaction)
        ids = transaction.commit().entry_ids
        return ids[-1] if ids else 0

    def set(self, field: object, ref: object, value: object, *, meta: Meta | None = None, tags: Tags = ()) -> int:
        return self._write(lambda tx: tx.set(field, ref, value, meta=meta, tags=tags))

    def add(self, field: object, ref: object, value: object, *, meta: Meta | None = None, tags: Tags = ()) -> int:
        return self._write(lambda tx: tx.add(field, ref, value, meta=meta, tags=tags))

    def remove(
        self,
        field: object,
        ref: object,
        value: object = NO_VALUE,
        *,
        own_source: bool = False,
        meta: Meta | None = None,
        tags: Tags = (),
    ) -> int:
        return self._write(lambda tx: tx.remove(field, ref, value, own_source=own_source, meta=meta, tags=tags))

    def create(self, ref: object, *, meta: Meta | None = None, tags: Tags = ()) -> int:
        return self._write(lambda tx: tx.create(ref, meta=meta, tags=tags))

    def delete(self, ref: object, *, own_source: bool = False, meta: Meta | None = None, tags: Tags = ()) -> int:
        return self._write(lambda tx: tx.delete(ref, own_source=own_source, meta=meta, tags=tags))

    def retract(self, claim: int | Entry, *, reason: str, meta: Meta | None = None) -> int | None:
        """None if it was retracted already."""
        return self._write(lambda tx: tx.retract(claim, reason=reason, meta=meta)) or None

    def correct(
        self, claim: int | Entry, value: object, *, reason: str, meta: Meta | None = None, instead: Meta | None = None
    ) -> int:
        """The replacement's id."""
        return self._write(lambda tx: tx.correct(claim, value, reason=reason, meta=meta, instead=instead))

    def reinstate(self, claim: int | Entry, *, reason: str, meta: Meta | None = None) -> int:
        return self._write(lambda tx: tx.reinstate(claim, reason=reason, meta=meta))

    def head(self) -> Cut:
        return Cut(self._ledger.head(), self._catalogue)

    def as_of(
        self,
        seq: int | None = None,
        *,
        time: times.TimeLike | None = None,
        valid_at: times.TimeLike | None = None,
        view: View | str | int | None = None,
        branch: str | None = None,
    ) -> Cut:
        """The ledger as recorded at a commit or a time, by default the head, or as it would be with a branch.

        Valid time defaults to that moment.
        """
        if seq is not None and time is not None:
            raise invalid_argument("Both seq and time were given.", "Give one of them.")
        if seq is not None and type(seq) is not int:
            remedy = "Pass an int. For a date, use valid_at= (what was true then) or time= (what was recorded by then)."
            raise invalid_argument(f"{shown(seq)} is not a commit's number.", remedy, seq)
        if branch is not None and (seq is not None or time is not None):
            raise invalid_argument("A branch cannot be shown at an earlier commit.", "Leave out one of the two.")
        if branch is not None:
            frame = self.branches.get(branch).cut().frame
        elif time is not None:
            frame = self._ledger.frame(self._ledger.log.commit_at(moment := times.read_at(time)).seq, moment)
        else:
            frame = self._ledger.head() if seq is None else self._ledger.frame(seq)
        if valid_at is not None or view is not None:
            frame = frame.at(frame.instant if valid_at is None else times.read_at(valid_at), self.views.get(view))
        return Cut(frame, self._catalogue)

    def get(self, entity: object, /, **identity: object) -> Snapshot | None:
        return self.head().get(entity, **identity)

    def find(self, entity: object, /, **values: object) -> Stream[Snapshot]:
        return self.head().find(entity, **values)

    def history(self, ref: object, field: object = None) -> list[Entry]:
        return self.head().history(ref, field)

    def since(self, seq: int) -> Stream[Entry]:
        return self.head().since(seq)

    def entry(self, entry_id: int) -> Entry:
        record = self._ledger.require(entry_id)
        return self._ledger.head().entries([record])[0]

    def authorship(self, entries: Iterable[Entry]) -> dict[int, Authorship]:
        """Who made and who approved each entry, by its id. Drafts are left out."""
        given = list(entries)
        commits = self._ledger.log.commits(entry.seq for entry in given)
        logged = (e.record for e in given if e.id and e.seq in commits and commits[e.seq].time == e.record.time)
        return LogTrail(self._ledger.log).authorship(logged)

    def commit(self, seq: int) -> Commit:
        frame = self._ledger.frame(seq)
        header = frame.window.commit
        entries = Stream(lambda: (e for page in frame.window.pages(header.position) for e in frame.entries(page)))
        return Commit(seq, header.moment, header.actor, frozen_json(header.meta or "{}"), header.entry_ids, entries)

    @property
    def audit(self) -> Audit:
        return Audit(self._catalogue, self._signer, self.actor, lambda: self.predecessor.audit)

    @property
    def access(self) -> AccessList:
        return AccessList(self._ledger, self.actor)

    @property
    def verifier_key(self) -> str:
        return self.audit.verifier_key

    def checkpoint(self) -> Checkpoint:
        return self.audit.checkpoint()

    def export_package(self, path: str | os.PathLike[str], **options: Any) -> Package:
        """The options are those of `audit.export`."""
        return self.audit.export(path, **options)

    def verify(self, **options: Any) -> Verification:
        """The options are those of `audit.verify`."""
        return self.audit.verify(**options)
