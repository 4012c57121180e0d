"""Verifying a package, with no server, database or network."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from ledger_core.audit import manifests
from ledger_core.audit.bags import PAYLOAD, UNPACKED_BYTES, Bag
from ledger_core.audit.lineage import Lineage
from ledger_core.audit.lines import LogCheck
from ledger_core.audit.manifests import Manifest
from ledger_core.audit.originals import compare_with_originals
from ledger_core.audit.papers import LAYOUT, Papers
from ledger_core.audit.replays import replay
from ledger_core.audit.seals import LOG_FILE, check_seals
from ledger_core.audit.tables import File
from ledger_core.audit.tally import Tally
from ledger_core.audit.verdicts import Keys, Verification, broken, kept_checkpoint, trusted_keys
from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.notes import VerifierKey
from ledger_core.progress import Progress, unobserved
from ledger_core.values.wording import counted

_INNER = PAYLOAD + manifests.PREDECESSOR
REPORT_REMADE_UP_TO = 200_000
"""Lines of the log. Past that, making the report again would take longer than all the other checks."""


def verify_package(
    path: str | os.PathLike[str],
    *,
    key: Keys = None,
    since: Checkpoint | str | None = None,
    thorough: bool = False,
    max_bytes: int = UNPACKED_BYTES,
    progress: Progress = unobserved,
) -> Verification:
    """Checks a zip or a folder.

    `key` is the verifier key, or several, that the signer must have or have been handed over from. `since` is a
    checkpoint that the log must extend. `thorough` makes the report of a large package again too.
    """
    with checked_package(path, key, since, thorough, max_bytes, progress) as (result, _):
        return result


@contextmanager
def checked_package(
    path: str | os.PathLike[str],
    key: Keys,
    since: Checkpoint | str | None,
    thorough: bool,
    max_bytes: int,
    progress: Progress,
) -> Iterator[tuple[Verification, tuple[Bag, Manifest] | None]]:
    """The outcome and, if it passed, the very bag that was checked, still open."""
    trusted, earlier, result = trusted_keys(key), kept_checkpoint(since), Verification()
    if not Path(path).exists():
        raise LedgerError(ErrorCode.NOT_FOUND, f"There is no file {path}.", value=path, remedy="Check the path.")
    with ExitStack() as stack:
        passed = None
        with _scratch_space(), result.noting_failure():
            bag = stack.enter_context(closing(Bag(Path(path), max_bytes)))
            manifest, checkpoint = check_seals(bag, trusted, result, progress)
            result.subject = f"A package of {manifest.title}: {manifest.scope}, up to commit {manifest.cut.seq}."
            _Check(bag, manifest, checkpoint, thorough, progress).run(earlier, result)
            _conclude(manifest, earlier, result)
            passed = bag, manifest
        yield result, passed


@dataclass(frozen=True, slots=True)
class _Check:
    """Of what a bag holds, once its seals are known to be whole."""

    bag: Bag
    manifest: Manifest
    checkpoint: Checkpoint
    thorough: bool
    progress: Progress

    def run(self, earlier: Checkpoint | None, result: Verification) -> None:
        bag, manifest, progress = self.bag, self.manifest, self.progress
        is_older = earlier is not None and earlier.origin != manifest.ledger and manifest.has_predecessor
        remake = manifest.layout == LAYOUT and (self.thorough or sum(manifest.counts.values()) <= REPORT_REMADE_UP_TO)
        with Papers(manifest, readable=remake) as papers:
            LogCheck(bag, manifest, self.checkpoint, result).run(papers, None if is_older else earlier, progress)
            papers.end_log()
            if papers.tally.format > manifest.format:
                raise broken(LOG_FILE, f"it holds entries that a package of format {manifest.format} cannot")
            blobs = _check_blobs(manifest, papers.tally, result)
            findings = replay(bag, manifest, papers, result, progress)
            nested = papers.tally.lineage.needs_predecessor(manifest.scope.whole)
            _check_papers(bag, manifest, papers.files(findings, blobs, manifest.file_notes, progress), remake, nested)
        result.proved.append(f"The tables{', the report and provenance.json' if remake else ''} agree with the log.")
        if not remake:
            why = "Pass --thorough." if manifest.layout == LAYOUT else "Another version of the software laid them out."
            result.not_proved.append(f"That the report and provenance.json agree with the log, as the tables do. {why}")
        if nested:
            self._check_predecessor(papers.tally.lineage, earlier if is_older else None, result)

    def _check_predecessor(self, lineage: Lineage, earlier: Checkpoint | None, result: Verification) -> None:
        inner, found, final = self.bag.inner(manifests.PREDECESSOR), Verification(), lineage.checkpoint
        if final is None and self.manifest.cut.seq > lineage.replayed:
            raise broken(LOG_FILE, "it holds replayed entries, but not the entry of their migration")
        try:
            key = VerifierKey(lineage.predecessor, VerifierKey.parse(self.manifest.key).public)
            manifest, checkpoint = check_seals(inner, [key], Verification(), self.progress)
            self._check_tie(manifest, checkpoint, lineage)
            _Check(inner, manifest, checkpoint, self.thorough, self.progress).run(earlier, found)
        except LedgerError as error:
            if earlier and final and earlier.origin == final.origin and earlier.size > final.size:
                error.remedy = "If you kept it after the migration, verify the sealed ledger with it instead."
            raise error.at(f"In {_INNER}") from None
        self.progress("Comparing the replayed entries with their originals", 0, None)
        shared = compare_with_originals(self.bag, inner, lineage)
        result.proved += [f"In the predecessor: {line}" for line in found.proved]
        result.not_proved += [f"In the predecessor: {line}" for line in found.not_proved]
        if final:
            result.proved.append("The predecessor's log is the one whose checkpoint the migration recorded.")
        else:
            result.not_proved.append("That the migration recorded this predecessor: the cut lies before its entry.")
        kept = "values, times, actors and decisions" if lineage.only_renamed else "times, actors and decisions"
        result.proved.append(f"The {shared:,} replayed lines that it holds too have the same {kept} there.")
        if not lineage.only_renamed:
            result.not_proved.append("That the replay changed names, keys and values only as its plan says.")

    def _check_tie(self, manifest: Manifest, checkpoint: Checkpoint, lineage: Lineage) -> None:
        final, outer = lineage.checkpoint, self.manifest
        if final and (final.origin, final.size, final.root) != (checkpoint.origin, checkpoint.size, checkpoint.root):
            raise broken(PAYLOAD + manifests.CHECKPOINT, "it is not the checkpoint that the migration recorded")
        due = lineage.predecessor, min(outer.cut.seq, lineage.replayed), outer.scope.whole
        if (manifest.ledger, manifest.cut.seq, manifest.scope.whole) != due:
            raise broken(PAYLOAD + manifests.MANIFEST, "its ledger, cut or scope is not that of the replay")


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        code = ErrorCode.STORAGE_FULL if error.errno == errno.ENOSPC else ErrorCode.STORAGE_FAILED
        message = f"The check could not be finished: {error}. This says nothing about the package."
        raise LedgerError(code, message, remedy="Set TMPDIR to a folder with more room.") from None


def _check_blobs(manifest: Manifest, tally: Tally, result: Verification) -> set[str]:
    held = manifest.blobs
    needed = tally.attachments | tally.imported if manifest.scope.whole else tally.attachments
    for blob in sorted(held | needed):
        name = manifests.BLOBS + blob
        if blob not in needed and blob not in tally.sources:
            raise broken(PAYLOAD + name, "it is an extra file, which no entry names")
        if manifest.files.get(name) != blob:
            raise broken(PAYLOAD + name, "it is not the file that the log names" if blob in held else "it is missing")
    if held:
        result.proved.append(f"The log names the {counted(len(held), 'source file')} by the right hash.")
    if not manifest.scope.whole and (absent := tally.sources.keys() - held):
        result.not_proved.append(f"What is in the {counted(len(absent), 'source file')} named only by hash.")
    return held


def _check_papers(bag: Bag, manifest: Manifest, files: Iterable[File], remade: bool, nested: bool) -> None:
    proofs = manifests.HINTS if manifest.scope.whole else manifests.INCLUSION
    unexplained = set(manifest.files) - {manifests.LOG, manifests.CHECKPOINT, proofs}
    for name, pieces in files:
        if name not in manifest.files:
            raise broken(PAYLOAD + name, "it is missing")
        unexplained.remove(name)
        if line := _first_different_line(pieces, bag.pieces(PAYLOAD + name)):
            quoted = next(islice(bag.pieces(PAYLOAD + name, lines=True), line - 1, None), b"").decode(errors="replace")
            raise broken(PAYLOAD + name, f"it does not agree with the log at line {line}, {shown(quoted.strip(), 100)}")
    others = [manifests.BLOBS, *([manifests.PREDECESSOR] if nested else [])]
    others += [] if remade else [manifests.REPORT, manifests.REPORT_PAGES, manifests.PROVENANCE]
    for name in sorted(unexplained):
        if not name.startswith(tuple(others)):
            raise broken(PAYLOAD + name, "it is an extra file, which does not follow from the log")


def _first_different_line(made: Iterable[bytes], held: Iterator[bytes]) -> int | None:
    line, ahead = 1, b""
    for piece in made:
        while len(ahead) < len(piece) and (more := next(held, None)):
            ahead += more
        if not ahead.startswith(piece):
            same = next(at for at, (one, other) in enumerate(zip_longest(piece, ahead)) if one != other)
            return line + piece.count(b"\n", 0, same)
        line, ahead = line + piece.count(b"\n"), ahead[len(piece) :]
    return line if ahead or next(held, None) else None


def _conclude(manifest: Manifest, earlier: Checkpoint | None, result: Verification) -> None:
    if earlier:
        log = "The log" if earlier.origin == manifest.ledger else "The predecessor's log"
        result.proved.append(f"{log} extends your checkpoint of size {earlier.size:,}.")
    else:
        result.not_proved.append(
            "That the log was not rewritten before it was signed. Pass --since with a checkpoint kept from earlier."
        )
    if not manifest.scope.whole:
        result.not_proved.append(
            "That nothing was left out. This is part of a ledger, so its completeness, the absences and sums in its"
            " proofs, its candidates and its list of facts without support rest on the signer's word."
        )
