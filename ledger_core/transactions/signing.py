"""A ledger's name, its keys and its checkpoints."""

import os
from functools import cached_property
from pathlib import Path
from uuid import uuid4

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.notes import SigningKey, VerifierKey
from ledger_core.log.records import Actor, CommitRecord, SystemType
from ledger_core.schema.model import Schema
from ledger_core.storage.tree import IssuedCheckpoints, Tree
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms

KeySource = SigningKey | str | os.PathLike[str] | None
GENESIS_ID = 1


class Signer:
    """The key is fetched only when something is signed, so reading and writing need none."""

    def __init__(self, ledger: Ledger, source: KeySource) -> None:
        self._ledger = ledger
        self._given = SigningKey.parse(source) if isinstance(source, str) and "+KEY+" in source else source
        self._key: SigningKey | None = None

    @cached_property
    def origin(self) -> str:
        """The ledger's permanent name, which is also the name of its keys."""
        return str(self._ledger.require(GENESIS_ID).data["origin"])

    def key(self, origin: str | None = None) -> SigningKey:
        if self._key is None:
            self._key = self._load(origin or self.origin)
        return self._key

    def _load(self, origin: str) -> SigningKey:
        if isinstance(self._given, SigningKey):
            return self._given
        path = Path(self._given) if self._given else self._ledger.database.key_file(origin.rpartition("/")[2])
        try:
            return SigningKey.generate() if path is None else SigningKey.from_file(path)
        except OSError as error:
            message = f"The key file {path} cannot be used: {error.strerror}."
            raise LedgerError(ErrorCode.INVALID_KEY, message, remedy="Pass signing_key=.") from error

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

    def announce(self, actor: Actor) -> VerifierKey:
        """Logs the key in use, if the log names another."""
        verifier = self.key().verifier(self.origin)

        def rotate(batch: Batch) -> None:
            if self.logged_keys()[-1] != verifier:
                batch.add_system(SystemType.KEY, {"key": str(verifier)})

        if self.logged_keys()[-1] != verifier:
            self._ledger.write(Terms(actor), rotate)
        return verifier

    def checkpoint(self, commit: CommitRecord) -> Checkpoint:
        """Signs the log up to a commit. It never signs a root that contradicts the last one issued."""
        database, size = self._ledger.database, commit.last_id + 1
        issued, tree = IssuedCheckpoints(database), Tree(database)
        if (last := issued.latest()) and tree.root(last.size) != last.root:
            raise LedgerError(
                ErrorCode.VERIFICATION_FAILED,
                f"The log no longer gives the root of its checkpoint at size {last.size}.",
                remedy="Verify the ledger to find what was changed.",
            )
        checkpoint = Checkpoint.sign(self.origin, size, tree.root(size), self.key())
        if checkpoint != last:
            with database.transaction(self._ledger.lock_timeout):
                issued.add(checkpoint)
        return checkpoint
