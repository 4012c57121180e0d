"""A ledger's name, its keys and its checkpoints."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from uuid import uuid4

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.notes import SigningKey, VerifierKey
from ledger_core.log.records import Actor, CommitRecord, SystemType
from ledger_core.schema.model import Schema
from ledger_core.storage.blobs import sync_folder
from ledger_core.storage.tree import IssuedCheckpoints, Tree
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms

KeySource = SigningKey | Callable[[], SigningKey] | str | os.PathLike[str] | None
GENESIS_ID = 1
_HANDOVER = "ledger-workbench key handover\n"


def successors(key: VerifierKey, handovers: Iterable[str]) -> list[VerifierKey]:
    """The key, and each that it handed over to, directly or not. The notes come oldest first."""
    line = [key]
    for note in handovers:
        if note.startswith(_HANDOVER) and signed_by(note, line[-1]):
            line.append(VerifierKey.parse(line[-1].open(note).removeprefix(_HANDOVER)))
    return line


def signed_by(note: str, key: VerifierKey) -> bool:
    try:
        return bool(key.open(note))
    except LedgerError:
        return False


def replace_key_file(path: Path, hand_over: Callable[[SigningKey], object]) -> SigningKey:
    """The new key is on disk before any log names it, so a rotation that was cut short can be run again."""
    waiting = path.with_name(path.name + ".next")
    key = SigningKey.from_file(waiting)
    sync_folder(path.parent)
    hand_over(key)
    waiting.replace(path)
    sync_folder(path.parent)
    return key


class Signer:
    """The key is fetched whenever something is signed: reading and writing need none, and a rotation is seen."""

    def __init__(self, ledger: Ledger, source: KeySource) -> None:
        self._ledger = ledger
        self._given = SigningKey.parse(source) if isinstance(source, str) and "+KEY+" in source else source
        self._throwaway = SigningKey.generate()

    @cached_property
    def origin(self) -> str:
        """The ledger's permanent name, which is also the name of its keys."""
        return str(self._ledger.require(GENESIS_ID).data["origin"])

    def key(self, origin: str | None = None) -> SigningKey:
        if isinstance(self._given, SigningKey):
            return self._given
        if callable(self._given):
            return self._given()
        path = self._key_file(origin or self.origin)
        try:
            return self._throwaway if path is None else SigningKey.from_file(path)
        except OSError as error:
            raise _unusable(path, error) from error

    def _key_file(self, origin: str) -> Path | None:
        if isinstance(self._given, str | os.PathLike):
            return Path(self._given)
        return None if self._given else self._ledger.database.key_file(origin.rpartition("/")[2])

    def found(self, schema: Schema, actor: Actor) -> None:
        """Writes the first commit, unless another process just did."""

        def genesis(batch: Batch) -> None:
            if batch.seq == 1:
                origin = f"ledger-workbench/{uuid4()}"
                batch.add_system(SystemType.LEDGER, {"origin": origin})
                batch.add_system(SystemType.KEY, {"key": str(self.key(origin).verifier(origin))})
                batch.add_schema(schema)

        self._ledger.write(Terms(actor), genesis)

    def logged_keys(self) -> list[VerifierKey]:
        """Oldest first."""
        return [VerifierKey.parse(record.data["key"]) for record in self._ledger.system_records(SystemType.KEY)]

    def handovers(self) -> list[str]:
        """The notes in which a key named its successor, oldest first."""
        return [note for record in self._ledger.system_records(SystemType.KEY) if (note := record.data.get("handover"))]

    def announce(self, actor: Actor) -> VerifierKey:
        """Logs the key in use, if the log names another. A key that was rotated out is refused."""
        verifier = self.key().verifier(self.origin)

        def build(batch: Batch) -> None:
            if self.logged_keys()[-1] != verifier:
                self._refuse_retired(verifier)
                batch.add_system(SystemType.KEY, {"key": str(verifier)})

        if self.logged_keys()[-1] != verifier:
            self._ledger.write(Terms(actor), build)
        return verifier

    def _refuse_retired(self, key: VerifierKey) -> None:
        if any(signed_by(note, key) for note in self.handovers()):
            raise LedgerError(
                ErrorCode.INVALID_KEY,
                f"The signing key {key.id.hex()} was rotated out of this ledger.",
                remedy="Use the key that replaced it. If a rotation was cut short, run it again.",
            )

    def rotate(self, actor: Actor, new: SigningKey | None) -> VerifierKey:
        """Without `new`, a fresh key replaces that in the key file. With it, the caller keeps it from now on."""
        path = self._key_file(self.origin)
        if new is not None:
            self._hand_over(actor, new)
            self._given = self._given if callable(self._given) else new
        elif path is not None:
            try:
                new = replace_key_file(path, lambda key: self._hand_over(actor, key))
            except OSError as error:
                raise _unusable(path, error) from error
        elif self._given is None:
            self._hand_over(actor, new := SigningKey.generate())
            self._throwaway = new
        else:
            message = "This ledger was given its key, so it has no file to keep a new one in."
            raise invalid_argument(message, "Pass SigningKey.generate(), and store its secret() first.")
        return new.verifier(self.origin)

    def _hand_over(self, actor: Actor, new: SigningKey) -> None:
        successor = new.verifier(self.origin)

        def build(batch: Batch) -> None:
            if (last := self.logged_keys()[-1]) == successor:
                return
            old = self.key()
            self._refuse_retired(successor)
            if (in_use := old.verifier(self.origin)) != last:
                self._refuse_retired(in_use)
                batch.add_system(SystemType.KEY, {"key": str(in_use)})
            if in_use != successor:
                note = old.sign(self.origin, f"{_HANDOVER}{successor}\n")
                batch.add_system(SystemType.KEY, {"key": str(successor), "handover": note})

        self._ledger.write(Terms(actor), build)

    def checkpoint(self, commit: CommitRecord, key: SigningKey | None = None) -> Checkpoint:
        """Signs the log up to a commit. It never signs a root that contradicts the last one issued."""
        database, size = self._ledger.database, commit.last_id + 1
        issued, tree = IssuedCheckpoints(database), Tree(database)
        if (last := issued.latest()) and tree.root(last.size) != last.root:
            raise LedgerError(
                ErrorCode.VERIFICATION_FAILED,
                f"The log no longer gives the root of its checkpoint at size {last.size}.",
                remedy="Verify the ledger to find what was changed.",
            )
        checkpoint = Checkpoint.sign(self.origin, size, tree.root(size), key or self.key())
        if checkpoint != last:
            with database.transaction(self._ledger.lock_timeout):
                issued.add(checkpoint)
        return checkpoint


def _unusable(path: Path | None, error: OSError) -> LedgerError:
    message = f"The key file {path} cannot be used: {error.strerror}."
    return LedgerError(ErrorCode.INVALID_KEY, message, remedy="Pass signing_key=.")
