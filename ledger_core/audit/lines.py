"""Reading a package's log, and checking it against its checkpoint."""

from collections.abc import Iterator

import msgspec

from ledger_core.audit import manifests
from ledger_core.audit.bags import PAYLOAD, Bag
from ledger_core.audit.manifests import Consistency, Inclusion, Manifest
from ledger_core.audit.papers import Papers
from ledger_core.audit.seals import LOG_FILE, MANIFEST_FILE, first_change
from ledger_core.audit.sequence import GappedSequence, Roots, Sequence
from ledger_core.audit.verdicts import MALFORMED, Verification, broken, check_comparable, check_extends, diverged
from ledger_core.errors import LedgerError
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.leaves import parse_leaf, read_leaf
from ledger_core.log.records import CommitRecord, Record
from ledger_core.progress import Progress
from ledger_core.values import times

_PROOFS_FILE = PAYLOAD + manifests.INCLUSION
_decode_proof = msgspec.json.Decoder(Inclusion).decode


def leaves_again(bag: Bag) -> Iterator[tuple[Record | CommitRecord, bytes, bytes]]:
    """As `leaves_in`, of a log that has passed its check."""
    return ((*read_leaf(line), line) for line in bag.pieces(LOG_FILE, lines=True))


def leaves_in(bag: Bag) -> Iterator[tuple[Record | CommitRecord, bytes, bytes]]:
    """What each line says, its salt, and the leaf itself."""
    position = -1
    for number, line in enumerate(bag.pieces(LOG_FILE, lines=True), 1):
        try:
            item, salt = parse_leaf(leaf := line[:-1])
            if line[-1] != 10:
                raise broken("The line", "it is cut short")
        except LedgerError as error:
            raise error.at(f"{LOG_FILE}, line {number}, after entry {position}") from None
        position = item.id if type(item) is Record else item.position  # type: ignore[union-attr]
        yield item, salt, leaf


def position_of(item: Record | CommitRecord) -> int:
    return item.id if isinstance(item, Record) else item.position


def _feed(papers: Papers, item: Record | CommitRecord, weight: int) -> None:
    try:
        papers.add(item, weight)
    except (*MALFORMED, LedgerError) as error:
        what = f"entry {item.id}" if isinstance(item, Record) else f"commit {item.seq}"
        raise broken(LOG_FILE, f"{what} is malformed ({type(error).__name__}: {error})") from None


class LogCheck:
    def __init__(self, bag: Bag, manifest: Manifest, checkpoint: Checkpoint, result: Verification) -> None:
        self._bag, self._manifest, self._checkpoint, self._result = bag, manifest, checkpoint, result

    def run(self, papers: Papers, earlier: Checkpoint | None, progress: Progress) -> None:
        """Gives every leaf to `papers` on the way."""
        (self._whole if self._manifest.scope.whole else self._part)(papers, earlier, progress)
        if (papers.tally.origin, dict(papers.tally.counts)) != (self._manifest.ledger, self._manifest.counts):
            raise broken(MANIFEST_FILE, "its ledger or its counts are not those of the log")

    def _whole(self, papers: Papers, earlier: Checkpoint | None, progress: Progress) -> None:
        size, cut = self._checkpoint.size, self._manifest.cut
        sequence, roots = Sequence(LOG_FILE), Roots({earlier.size} if earlier else set())
        for item, _, leaf in leaves_in(self._bag):
            sequence.add(item)
            roots.add(merkle.leaf_hash(leaf))
            _feed(papers, item, len(leaf))
            if not roots.size % 10_000:
                progress("Checking the log", roots.size, size)
        sequence.end()
        if roots.size != size:
            raise broken(LOG_FILE, f"it ends before entry {roots.size}, but the checkpoint covers {size} leaves")
        if roots.root() != self._checkpoint.root:
            error = broken(LOG_FILE, "its lines do not give the checkpoint's Merkle root")
            error.message = f"{error.message} {first_change(self._bag)}".strip()
            raise error
        if (sequence.commit.seq, times.to_text(sequence.commit.time)) != (cut.seq, cut.time):
            raise broken(MANIFEST_FILE, "its cut is not the last commit of the log")
        self._result.proved.append(f"The {size:,} lines of the log give the signed Merkle root.")
        if earlier:
            check_extends(earlier, self._checkpoint.origin, size, roots.at)

    def _part(self, papers: Papers, earlier: Checkpoint | None, progress: Progress) -> None:
        checkpoint, sequence, done = self._checkpoint, GappedSequence(LOG_FILE), 0
        proofs = self._proofs()
        for done, (item, _, leaf) in enumerate(leaves_in(self._bag), 1):
            position, proof = position_of(item), next(proofs, None)
            if proof is None or proof.id != position:
                raise broken(LOG_FILE, f"entry {position} stands where {_PROOFS_FILE} has {_named(proof)}")
            if not merkle.proves_inclusion(
                position, checkpoint.size, merkle.leaf_hash(leaf), proof.path, checkpoint.root
            ):
                raise broken(LOG_FILE, f"entry {position} is not in the signed Merkle tree: its inclusion proof fails")
            if item.seq > self._manifest.cut.seq:
                raise broken(MANIFEST_FILE, f"its cut lies before entry {position}")
            sequence.add(item)
            _feed(papers, item, len(leaf))
            if not done % 2_000:
                progress("Checking the inclusion proofs", done, None)
        if proof := next(proofs, None):
            raise broken(LOG_FILE, f"entry {proof.id} is missing, though {_PROOFS_FILE} has its proof")
        self._result.proved.append(f"Each of the {done:,} lines of the log is in the signed Merkle tree.")
        if earlier:
            self._check_consistency(earlier)

    def _proofs(self) -> Iterator[Inclusion]:
        for number, line in enumerate(self._bag.pieces(_PROOFS_FILE, lines=True), 1):
            try:
                yield _decode_proof(line)
            except msgspec.MsgspecError as error:
                raise broken(_PROOFS_FILE, f"line {number} is malformed ({error})") from None

    def _check_consistency(self, earlier: Checkpoint) -> None:
        checkpoint = self._checkpoint
        check_comparable(earlier, checkpoint.origin, checkpoint.size)
        paths = {item.size: item.path for item in (*self._manifest.consistency, Consistency(checkpoint.size, []))}
        if earlier.size not in paths:
            fault = (
                f"it has no proof from your checkpoint of size {earlier.size:,}. Either history diverged, so that"
                " the ledger knows nothing of it, or it is too old for a partial package to list"
            )
            raise broken(MANIFEST_FILE, fault, "A package of the whole ledger tells which.")
        if not merkle.proves_consistency(
            earlier.size, checkpoint.size, earlier.root, checkpoint.root, paths[earlier.size]
        ):
            raise diverged(earlier)


def _named(proof: Inclusion | None) -> str:
    return "no proof" if proof is None else f"entry {proof.id}"
