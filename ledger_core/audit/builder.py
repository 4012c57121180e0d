"""Filling a bag with the files of a package."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO

import msgspec

from ledger_core.audit import manifests
from ledger_core.audit.bags import BagWriter
from ledger_core.audit.findings import Findings, Listed, replayed_queue
from ledger_core.audit.lineage import Lineage
from ledger_core.audit.manifests import Consistency, FileNote, Heading, Inclusion, Manifest, PackageCut, Requester
from ledger_core.audit.papers import LAYOUT, Papers
from ledger_core.audit.scopes import Scope
from ledger_core.audit.selection import Selection
from ledger_core.audit.sequence import Roots
from ledger_core.audit.tally import Tally
from ledger_core.audit.verdicts import broken
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.facts.views import EVERYTHING
from ledger_core.facts.window import Window
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.leaves import leaf_of
from ledger_core.log.notes import SigningKey
from ledger_core.log.records import Actor, CommitRecord, SystemType
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.support import Support
from ledger_core.storage.excerpts import chosen_leaves
from ledger_core.storage.queue import CandidateRow, QueueFilter, QueueTables
from ledger_core.storage.tree import IssuedCheckpoints, Tree
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import Signer
from ledger_core.values import times

PROVED_CHECKPOINTS = 1_000
_MOVE_THE_QUEUE = (SystemType.RUN, SystemType.RULE_SET_RETIRED, SystemType.DECISION, SystemType.DEFERRAL)
_DAMAGED = "Verify the ledger to find what was changed."
_CHUNK = 1 << 20


@dataclass(frozen=True, slots=True)
class Order:
    """What was asked for."""

    frame: Frame
    scope: Scope
    sources: bool
    title: str
    actor: Actor


@dataclass(frozen=True, slots=True)
class Source:
    """A ledger to make packages of."""

    catalogue: Catalogue
    signer: Signer
    predecessor: Callable[[], "Source"] | None


def frame_at(ledger: Ledger, commit: CommitRecord, instant: int) -> Frame:
    """With the schema of its own commit, which is all that a reader of the package will have."""
    return Frame(Window(ledger.log, commit), instant, EVERYTHING, ledger.schema_at(commit))


class Builder:
    def __init__(
        self,
        source: Source,
        order: Order,
        key: SigningKey,
        checkpoint: Checkpoint,
        progress: Progress,
        successor: Selection | None = None,
    ) -> None:
        self._catalogue, self._ledger, self._signer = source.catalogue, source.catalogue.ledger, source.signer
        self._predecessor, self._order, self._key, self._progress = source.predecessor, order, key, progress
        self._commit, self.checkpoint = order.frame.window.commit, checkpoint
        self._tree = Tree(self._ledger.database)
        self._selection = (
            None if order.scope.whole else Selection(self._catalogue, order.frame, order.scope, progress, successor)
        )

    def _heading(self) -> Heading:
        order, commit, origin = self._order, self._commit, self._signer.origin
        return Heading(
            format=manifests.PACKAGE_FORMAT,
            ledger=origin,
            title=order.title or origin,
            scope=order.scope,
            cut=PackageCut(
                commit.seq, times.to_text(commit.time), times.to_text(order.frame.instant), commit.last_id + 1
            ),
            requested_by=Requester(order.actor.id, order.actor.name),
            key=str(self._key.verifier(origin)),
            layout=LAYOUT,
        )

    def fill(self, bag: BagWriter) -> Manifest:
        heading = self._heading()
        with Papers(heading) as papers, tempfile.TemporaryFile() as hints:
            bag.add(manifests.LOG, self._log(papers, hints))
            hints.seek(0)
            if self._selection is None:
                bag.add(manifests.HINTS, iter(lambda: hints.read(_CHUNK), b""))
            else:
                bag.add(manifests.INCLUSION, self._inclusion_proofs(self._selection))
            bag.add(manifests.CHECKPOINT, [self.checkpoint.note.encode()])
            if papers.tally.lineage.needs_predecessor(self._selection is None):
                self._of_predecessor(papers.tally.lineage).fill(bag.inner(manifests.PREDECESSOR))
            papers.add_documents(self._ledger.log, self._commit.last_id)
            blobs = self._blobs(papers.tally)
            for done, blob in enumerate(sorted(blobs)):
                self._progress("Copying the source files", done, len(blobs))
                bag.add(manifests.BLOBS + blob, self._ledger.blobs.stream(blob))
            findings = self._findings() if papers.tally.has_review or self._selection else Findings()
            notes = self._file_notes(papers.tally)
            for name, pieces in papers.files(findings, blobs, notes, self._progress):
                bag.add(name, pieces)
        manifest = Manifest(
            **msgspec.structs.asdict(msgspec.structs.replace(heading, format=papers.lowest_format)),
            counts=dict(papers.tally.counts),
            files=dict(bag.hashes),
            file_notes=notes,
            handovers=self._signer.handovers(),
            consistency=[] if self._selection is None else self._consistency_proofs(),
        )
        bag.add(manifests.MANIFEST, [encoded := manifest.encode()])
        bag.add(manifests.SIGNATURE, [self._key.sign(heading.ledger, manifests.signed_text(encoded)).encode()])
        bag.finish()
        return manifest

    def _of_predecessor(self, lineage: Lineage) -> "Builder":
        """It is signed with this package's key, since the migration's checkpoint is what vouches for its log."""
        source, order, final = self._predecessor_at_hand(lineage), self._order, lineage.checkpoint
        old = source.catalogue.ledger
        commit = old.commit(min(self._commit.seq, lineage.replayed))
        size = commit.last_id + 1
        checkpoint = Checkpoint.sign(lineage.predecessor, size, Tree(old.database).root(size), self._key)
        if final and (final.size, final.root) != (size, checkpoint.root):
            raise broken("The predecessor", "it does not give the root that the migration recorded", _DAMAGED)
        order = replace(
            order,
            frame=frame_at(old, commit, order.frame.instant),
            scope=order.scope if order.scope.whole else Scope("originals"),
            sources=False,
            title=order.title and f"{order.title}, before its migration",
        )
        return Builder(source, order, self._key, checkpoint, self._progress, self._selection)

    def _predecessor_at_hand(self, lineage: Lineage) -> Source:
        try:
            if self._predecessor:
                return self._predecessor()
        except LedgerError as error:
            if error.code != ErrorCode.LEDGER_NOT_FOUND:
                raise
        raise LedgerError(
            ErrorCode.LEDGER_NOT_FOUND,
            f"The package would hold runs or decisions that verify only against the predecessor, {lineage.predecessor},"
            " which is not at hand.",
            value=lineage.predecessor,
            remedy="Put its file beside this ledger's, pass predecessor=, or choose a scope without them.",
        )

    def _log(self, papers: Papers, hints: IO[bytes]) -> Iterator[bytes]:
        """Each leaf is hashed again, so that a damaged ledger gives an error and not a package that fails."""
        selection, log, roots = self._selection, self._ledger.log, Roots(set())
        leaves = log.leaves(self._commit) if selection is None else chosen_leaves(log, selection)
        total, held = self.checkpoint.size if selection is None else len(selection), bytearray()
        for position, item, salt, stored in leaves:
            line = leaf_of(item, salt)
            if merkle.leaf_hash(line) != stored:
                raise broken("The ledger", f"the stored values of entry {position} do not give its hash", _DAMAGED)
            roots.add(stored)
            hints.write(stored[: manifests.HINT_BYTES])
            papers.add(item, len(line))
            held += line
            held += b"\n"
            if len(held) > _CHUNK:
                self._progress("Writing the log", roots.size, total)
                yield bytes(held)
                held.clear()
        if roots.size != total or (selection is None and roots.root() != self.checkpoint.root):
            raise broken("The ledger", "its entries do not give the root of its Merkle tree", _DAMAGED)
        yield bytes(held)

    def _inclusion_proofs(self, selection: Selection) -> Iterator[bytes]:
        size, subtree, done, total = self.checkpoint.size, self._tree.subtree, 0, len(selection)
        for some in batches(selection, 500):
            self._progress("Writing the inclusion proofs", done, total)
            proofs = [Inclusion(position, merkle.inclusion_proof(subtree, position, size)) for position in some]
            done += len(some)
            yield msgspec.json.Encoder().encode_lines(proofs)

    def _consistency_proofs(self) -> list[Consistency]:
        size = self.checkpoint.size
        earlier = IssuedCheckpoints(self._ledger.database).sizes_below(size, PROVED_CHECKPOINTS)
        return [Consistency(first, merkle.consistency_proof(self._tree.subtree, first, size)) for first in earlier]

    def _blobs(self, tally: Tally) -> set[str]:
        scope = self._order.scope
        if scope.whole:
            return tally.attachments | tally.imported
        own = {self._ledger.require(scope.entry or 0).data["blob"]} if scope.kind == "import" else set()
        # A commit's metadata is anybody's to write, so it does not decide alone that a blob leaves the ledger.
        imports = (
            self._ledger.system_records(SystemType.IMPORT, last=self._commit.last_id) if self._order.sources else ()
        )
        return tally.attachments | own | ({record.data["blob"] for record in imports} & tally.sources.keys())

    def _file_notes(self, tally: Tally) -> dict[str, FileNote]:
        infos = (self._ledger.blobs.info(blob) for blob in sorted(tally.attachments))
        return {info.blob.hash: FileNote(info.filename, info.content_type) for info in infos}

    def _findings(self) -> Findings:
        self._progress("Checking support", 0, None)
        frame, selection = self._order.frame, self._selection
        if selection is None:
            return Findings(list(map(Listed.of, self._queue())), Support(self._catalogue, frame).unsupported())
        accepted = [claim for claim in frame.window.accepted() if claim.id in selection]
        return Findings(selection.candidates(self._queue()), Support(self._catalogue, frame).unsupported(accepted))

    def _queue(self) -> list[CandidateRow]:
        """As it stood at the cut. The live one serves if nothing has moved it since."""
        rows = list(QueueTables(self._ledger.database).every(QueueFilter()))
        last = self._ledger.last_system_record(*_MOVE_THE_QUEUE)
        return (
            rows
            if last is None or last.seq <= self._commit.seq
            else replayed_queue(self._catalogue, self._commit.last_id)
        )
