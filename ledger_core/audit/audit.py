"""Checkpoints, keys, packages and verification: `sdk.audit`."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ledger_core.audit import manifests
from ledger_core.audit.builder import Order, Source, frame_at
from ledger_core.audit.export import Package, export
from ledger_core.audit.ledgers import check_leaves, verify_ledger
from ledger_core.audit.projections import rebuild_projections
from ledger_core.audit.scopes import Scope
from ledger_core.audit.selection import checked_scope
from ledger_core.audit.sequence import Roots
from ledger_core.audit.verdicts import Keys, Verification, kept_checkpoint, trusted_keys
from ledger_core.errors import invalid_argument, invalid_value
from ledger_core.facts.frame import Frame, Framed, last_id_of
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.entries import Entry
from ledger_core.log.notes import SigningKey
from ledger_core.log.records import Actor, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.storage.scratch import GappedLog
from ledger_core.storage.tree import IssuedCheckpoints
from ledger_core.transactions.ledger import Terms
from ledger_core.transactions.signing import Signer
from ledger_core.values.text import checked_label


@dataclass(frozen=True, slots=True)
class LoggedKey:
    key: str
    handed_over: bool
    """Whether the key before it vouched for it."""
    entry: Entry


class Audit:
    def __init__(
        self, catalogue: Catalogue, signer: Signer, actor: Actor, predecessor: "Callable[[], Audit] | None" = None
    ) -> None:
        self._source: Source = Source(catalogue, signer, None if predecessor is None else lambda: predecessor()._source)
        self._catalogue = catalogue
        self._ledger = catalogue.ledger
        self._signer = signer
        self._actor = actor

    @property
    def verifier_key(self) -> str:
        """The public key that checks this ledger's checkpoints and packages, as the log last recorded it."""
        return str(self._signer.logged_keys()[-1])

    def logged_keys(self, cut: Framed | None = None) -> list[LoggedKey]:
        """Newest first, up to a cut's commit or the head."""
        records = self._ledger.system_records(SystemType.KEY, last=last_id_of(cut), backwards=True)
        entries = self._catalogue.entries(records)
        return [LoggedKey(entry.data["key"], "handover" in entry.data, entry) for entry in entries]

    def rotate_key(self, new: SigningKey | None = None) -> str:
        """Logs a note in which the present key hands over to a new one, and gives the new verifier key.

        Without `new`, a fresh key replaces the one in the key file. With it, pass that key from now on.
        """
        return str(self._signer.rotate(self._actor, new))

    def checkpoint(self) -> Checkpoint:
        """Signs the log as it stands. A signing key that the log does not know yet is recorded first."""
        self._signer.announce(self._actor)
        return self._signer.checkpoint(self._ledger.log.head())

    def latest_checkpoint(self) -> Checkpoint | None:
        """The largest that was ever issued. Nothing is signed."""
        return IssuedCheckpoints(self._ledger.database).latest()

    def check_scope(self, scope: Scope, cut: Framed | None = None) -> Scope:
        """Raises what `export` would raise about a scope, and gives its canonical spelling."""
        return checked_scope(self._catalogue, self._frame(cut), scope)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        scope: Scope | None = None,
        cut: Framed | None = None,
        sources: bool = False,
        folder: bool = False,
        title: str = "",
        progress: Progress = unobserved,
    ) -> Package:
        """Writes a zip, or a folder. `sources` adds the imported files that a partial package would only name."""
        if not isinstance(scope, Scope | None):
            raise invalid_value(scope, "a Scope", "Make one with Scope.entities, period, of_import or of_run.")
        scope = self.check_scope(scope or Scope.ledger(), cut)
        self._signer.announce(self._actor)
        order = Order(self._frame(cut), scope, sources, title and checked_label(title, "The title"), self._actor)
        return export(self._source, order, Path(path), folder, progress)

    def _frame(self, cut: Framed | None) -> Frame:
        frame = cut.frame if cut else self._ledger.head()
        if not frame.seq:
            raise invalid_argument("The cut lies before the first commit.", "Choose a later one.")
        if frame.view != EVERYTHING or frame.window.drafts or frame.window.log is not self._ledger.log:
            message = "A package takes a cut of its own ledger, with no view and no preview."
            raise invalid_argument(message, "Pass as_of(seq, valid_at=…), and narrow it with a scope.")
        return frame_at(self._ledger, frame.window.commit, frame.instant)

    def record(self, package: Package, *, idempotency_key: str | None = None) -> int:
        """Says in the log that a package was built, and gives that commit's number."""
        manifest = package.manifest
        data = msgspec.to_builtins({"scope": manifest.scope, "cut": manifest.cut})
        data |= {"root": package.checkpoint.root.hex(), "log": manifest.files[manifests.LOG]}
        data["blobs"] = len(manifest.blobs)
        terms = Terms(self._actor, key=idempotency_key)
        return self._ledger.write(terms, lambda batch: batch.add_system(SystemType.PACKAGE, data)).commit.seq

    def verify(
        self, *, key: Keys = None, since: Checkpoint | str | None = None, progress: Progress = unobserved
    ) -> Verification:
        if isinstance(self._ledger.log, GappedLog):
            raise invalid_argument("This is a package, which was verified as it was opened.", "Use verify_package.")
        return verify_ledger(self._catalogue, self._signer, trusted_keys(key), kept_checkpoint(since), progress)

    def rebuild(self, *, progress: Progress = unobserved) -> None:
        """Drops every projection and makes it again. A log whose values do not give their hashes is refused."""
        check_leaves(self._ledger, self._ledger.log.head(), Roots(set()), progress)
        rebuild_projections(self._catalogue, progress)
