"""Verifying a package, with no server, database or network."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

from ledger_core import limits
from ledger_core.audit import manifests
from ledger_core.audit.bags import PAYLOAD, Bag, broken, digest_of
from ledger_core.audit.export import Tally, package_frame
from ledger_core.audit.manifests import Manifest
from ledger_core.audit.replay import check_acceptances, replayed_queue
from ledger_core.audit.sequence import Sequence
from ledger_core.audit.tables import TABLES, csv_bytes
from ledger_core.audit.unpacking import LOG_FILE, unpack_log
from ledger_core.audit.verdicts import Verification, check_extends
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.notes import VerifierKey
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.storage.blobs import DatabaseBlobs
from ledger_core.storage.opening import open_database
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import GENESIS_ID
from ledger_core.values import times


def verify_package(
    path: str | os.PathLike[str],
    *,
    key: str | None = None,
    since: Checkpoint | str | None = None,
    progress: Progress = unobserved,
) -> Verification:
    """`key` is the verifier key that the signer must have. `since` is a checkpoint that the log must extend."""
    trusted = None if key is None else VerifierKey.parse(key)
    earlier = Checkpoint.parse(since) if isinstance(since, str) else since
    if not Path(path).exists():
        raise LedgerError(ErrorCode.NOT_FOUND, f"There is no file {path}.", value=path, remedy="Check the path.")
    result = Verification()
    with result.noting_failure(), closing(Bag(Path(path))) as bag, tempfile.TemporaryDirectory() as folder:
        manifest, checkpoint = _check_files(bag, trusted, result)
        with closing(open_database(Path(folder, "log.db"), create=True, timeout=limits.LOCK_SECONDS)) as database:
            scratch = Ledger(database, DatabaseBlobs(database, limits.LOCK_SECONDS), limits.LOCK_SECONDS)
            sequence = Sequence(LOG_FILE, {earlier.size} if earlier else set())
            unpack_log(bag, sequence, scratch, checkpoint.size, progress)
            _check_root(sequence, checkpoint, result)
            if earlier:
                result.proved.append(check_extends(earlier, checkpoint.origin, checkpoint.size, sequence.roots))
            else:
                result.not_proved.append(
                    "That the log was not rewritten before it was signed: no earlier checkpoint was given."
                )
            _check_content(scratch, manifest, result)
    return result


def _check_files(bag: Bag, trusted: VerifierKey | None, result: Verification) -> tuple[Manifest, Checkpoint]:
    text = bag.text(PAYLOAD + manifests.MANIFEST)
    manifest, hashes = manifests.parse_manifest(text), bag.checked_hashes()
    signer = VerifierKey.parse(manifest.key)
    result.key = str(signer)
    if trusted is not None and trusted != signer:
        raise broken(PAYLOAD + manifests.MANIFEST, f"it is signed by another key, {signer}")
    if _opened(bag, manifests.SIGNATURE, signer) != manifests.signed_text(text.encode()):
        raise broken(PAYLOAD + manifests.MANIFEST, "it is not the manifest that was signed")
    for name in sorted((hashes.keys() | manifest.files.keys()) - {manifests.MANIFEST, manifests.SIGNATURE}):
        if hashes.get(name) != manifest.files.get(name):
            raise broken(
                PAYLOAD + name, "it is missing" if name not in hashes else "it is not what the signed manifest lists"
            )
    _opened(bag, manifests.CHECKPOINT, signer)
    checkpoint = Checkpoint.parse(bag.text(PAYLOAD + manifests.CHECKPOINT))
    if (checkpoint.origin, checkpoint.size, signer.name) != (manifest.ledger, manifest.cut.size, manifest.ledger):
        raise broken(PAYLOAD + manifests.CHECKPOINT, "it is not of the ledger and the cut that the manifest names")
    result.proved.append(f"All {len(hashes)} files are as they were signed.")
    if trusted is None:
        result.not_proved.append(f"Who signed it. Compare this key with the ledger owner's, or pass --key: {signer}")
    else:
        result.proved.append("The signer holds the key that you gave.")
    return manifest, checkpoint


def _opened(bag: Bag, name: str, key: VerifierKey) -> str:
    note = bag.text(PAYLOAD + name)
    try:
        return key.open(note)
    except LedgerError as error:
        raise error.at(PAYLOAD + name) from None


def _check_root(sequence: Sequence, checkpoint: Checkpoint, result: Verification) -> None:
    if sequence.frontier.size != checkpoint.size:
        raise broken(LOG_FILE, f"it has {sequence.frontier.size} lines, and the checkpoint covers {checkpoint.size}")
    if sequence.frontier.root() != checkpoint.root:
        raise broken(LOG_FILE, "its lines do not give the checkpoint's Merkle root")
    result.proved.append(f"The {checkpoint.size:,} lines of the log give the signed Merkle root.")


def _check_content(scratch: Ledger, manifest: Manifest, result: Verification) -> None:
    frame, tally = (package_frame(scratch, scratch.log.head().seq, times.from_text(manifest.cut.valid_at)), Tally())
    for leaf in scratch.log.leaves(frame.window.commit):
        tally.add(leaf.item, frame.schema)
    stated = (manifest.ledger, manifest.cut.seq, manifest.counts)
    if stated != (scratch.require(GENESIS_ID).data["origin"], frame.seq, dict(tally.counts)):
        raise broken(PAYLOAD + manifests.MANIFEST, "its ledger, commit or counts are not those of the log")
    for blob in sorted(tally.blobs):
        if manifest.files.get(manifests.BLOBS + blob) != blob:
            raise broken(PAYLOAD + manifests.BLOBS + blob, "it is missing, or is not the file that the log names")
    catalogue = Catalogue(scratch)
    proofs = check_acceptances(catalogue, frame, LOG_FILE)
    replayed_queue(catalogue, frame.window.commit.last_id)
    for name, table in TABLES.items():
        if digest_of(csv_bytes(table, scratch, frame)) != manifest.files.get(name):
            raise broken(PAYLOAD + name, "it does not agree with the log")
    result.proved.append(f"The tables and the {len(tally.blobs):,} source files agree with the log.")
    result.proved.append(
        f"Each of the {proofs:,} accepted facts followed from its rule and its premises at its commit."
    )
    result.proved.append(f"Each of the {len(catalogue.runs()):,} runs gives the same candidates when it is run again.")
