"""Checkpoints, packages and verification: `sdk.audit`."""

import os
from pathlib import Path

from ledger_core.audit.export import Package, export
from ledger_core.audit.ledgers import verify_ledger
from ledger_core.audit.verdicts import Verification
from ledger_core.facts.frame import Framed
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.records import Actor
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.transactions.signing import Signer


class Audit:
    def __init__(self, catalogue: Catalogue, signer: Signer, actor: Actor) -> None:
        self._catalogue = catalogue
        self._ledger = catalogue.ledger
        self._signer = signer
        self._actor = actor

    @property
    def verifier_key(self) -> str:
        """The public key that checks this ledger's checkpoints and packages, as the log last recorded it."""
        return str(self._signer.logged_keys()[-1])

    def checkpoint(self) -> Checkpoint:
        """Signs the log as it stands. A signing key that the log does not know yet is recorded first."""
        self._signer.announce(self._actor)
        return self._signer.checkpoint(self._ledger.log.head())

    def export(
        self, path: str | os.PathLike[str], *, cut: Framed | None = None, progress: Progress = unobserved
    ) -> Package:
        self._signer.announce(self._actor)
        frame = cut.frame if cut else self._ledger.head()
        return export(self._ledger, self._signer, Path(path), frame.seq, frame.instant, self._actor, progress)

    def verify(
        self, *, key: str | None = None, since: Checkpoint | str | None = None, progress: Progress = unobserved
    ) -> Verification:
        return verify_ledger(self._catalogue, self._signer, key, since, progress)
