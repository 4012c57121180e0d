"""Verifying a package, with no server, database or network."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice, zip_longest
from pathlib import Path

from ledger_core.audit import manifests
from ledger_core.audit.acceptances import check_acceptances
from ledger_core.audit.bags import PAYLOAD, UNPACKED_BYTES, Bag
from ledger_core.audit.findings import Findings, Listed, replayed_queue
from ledger_core.audit.lines import LogCheck
from ledger_core.audit.manifests import Manifest
from ledger_core.audit.papers import LAYOUT, Papers
from ledger_core.audit.seals import LOG_FILE, check_seals
from ledger_core.audit.tables import File
from ledger_core.audit.tally import Tally
from ledger_core.audit.unpacking import unpack
from ledger_core.audit.verdicts import Keys, Verification, broken, counted, kept_checkpoint, trusted_keys
from ledger_core.documents.chains import check_documents
from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.facts.frame import Frame
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.records import SYSTEM_PREFIX, Record
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.support import Support
from ledger_core.values import times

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
            small = sum(manifest.counts.values()) <= REPORT_REMADE_UP_TO
            remake = manifest.layout == LAYOUT and (small or thorough)
            with Papers(manifest, readable=remake) as papers:
                LogCheck(bag, manifest, checkpoint, result).run(papers, earlier, progress)
                blobs = _check_blobs(manifest, papers.tally, result)
                findings = _check_review(bag, manifest, papers.tally, result, progress)
                _check_papers(bag, manifest, papers.files(findings, blobs, progress), remake)
            _conclude(manifest, remake, result)
            passed = bag, manifest
        yield result, passed


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        code = ErrorCode.STORAGE_FULL if error.errno == errno.ENOSPC else ErrorCode.STORAGE_FAILED
        message = f"The check could not be finished: {error}. This says nothing about the package."
        raise LedgerError(code, message, remedy="Set TMPDIR to a folder with more room.") from None


def _check_blobs(manifest: Manifest, tally: Tally, result: Verification) -> set[str]:
    held = {name.removeprefix(manifests.BLOBS) for name in manifest.files if name.startswith(manifests.BLOBS)}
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


def _check_review(bag: Bag, manifest: Manifest, tally: Tally, result: Verification, progress: Progress) -> Findings:
    whole = manifest.scope.whole
    if not tally.has_review and not (whole and tally.counts["document_revisions"]):
        result.proved.append("It holds no accepted fact and no run.")
        return Findings() if whole else Findings.stated_in(bag)

    def read_by_rules(record: Record) -> bool:
        if record.entity is None:
            return record.type.startswith(SYSTEM_PREFIX)
        return record.entity.partition("/")[0] in tally.read_by_rules or record.decision is not None

    # A long value of bytes lies in a blob, and a rule may compare it.
    has_bytes = any(item.field.type == "bytes" for item in tally.schema.predicates.values())
    ledger = unpack(bag, manifest, tally.attachments if has_bytes else (), progress, read_by_rules)
    with closing(ledger.database):
        if whole and (revisions := check_documents(ledger.log, manifest.cut.size - 1)):
            result.proved.append(f"The chains of hashes of {counted(revisions, 'document revision')} are whole.")
        catalogue, frame = Catalogue(ledger), ledger.frame(manifest.cut.seq, times.from_text(manifest.cut.valid_at))
        derived, beyond = check_acceptances(catalogue, frame, LOG_FILE, progress, whole=whole)
        result.proved.append(
            f"{counted(derived, 'accepted fact')} followed from the rules and the premises of the time."
        )
        if beyond:
            result.not_proved.append(
                f"That {counted(len(beyond), 'accepted fact')} followed: the premises held, but a sum or an absence"
                f" reaches beyond the scope (decision {', '.join(map(str, beyond[:20]))})."
            )
        if not whole:
            return Findings.stated_in(bag)
        findings = _replay(catalogue, frame, progress)
        result.proved.append(
            f"Running the rules again gives the recorded candidates, for {counted(tally.counts['runs'], 'run')}."
        )
        return findings


def _replay(catalogue: Catalogue, frame: Frame, progress: Progress) -> Findings:
    progress("Running the rules again", 0, None)
    try:
        queue = replayed_queue(catalogue, frame.window.commit.last_id)
    except LedgerError as error:
        raise error.at(LOG_FILE) from None
    return Findings(list(map(Listed.of, queue)), Support(catalogue, frame).unsupported())


def _check_papers(bag: Bag, manifest: Manifest, files: Iterable[File], remade: bool) -> None:
    proofs = manifests.HINTS if manifest.scope.whole else manifests.INCLUSION
    unexplained = set(manifest.files) - {manifests.LOG, manifests.CHECKPOINT, proofs}
    for name, pieces in files:
        if name not in manifest.files:
            raise broken(PAYLOAD + name, "it is missing")
        unexplained.remove(name)
        if line := _first_different_line(pieces, bag.pieces(PAYLOAD + name)):
            quoted = next(islice(bag.pieces(PAYLOAD + name, lines=True), line - 1, None), b"").decode(errors="replace")
            raise broken(PAYLOAD + name, f"it does not agree with the log at line {line}, {shown(quoted.strip(), 100)}")
    readable = () if remade else (manifests.REPORT, manifests.REPORT_PAGES, manifests.PROVENANCE)
    for name in sorted(unexplained):
        if not name.startswith((manifests.BLOBS, *readable)):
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


def _conclude(manifest: Manifest, remade: bool, result: Verification) -> None:
    result.proved.append(f"The tables{', the report and provenance.json' if remade else ''} agree with the log.")
    if not remade:
        why = "Pass --thorough." if manifest.layout == LAYOUT else "Another version of the software laid them out."
        result.not_proved.append(f"That the report and provenance.json agree with the log, as the tables do. {why}")
    if not manifest.scope.whole:
        result.not_proved.append(
            "That nothing was left out. This is part of a ledger, so its completeness, the absences and sums in its"
            " proofs, its candidates and its list of facts without support rest on the signer's word."
        )
