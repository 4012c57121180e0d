"""Building a package."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ledger_core.audit import manifests
from ledger_core.audit.bags import BagWriter, broken
from ledger_core.audit.manifests import Manifest, PackageCut, Requester
from ledger_core.audit.report import report
from ledger_core.audit.tables import TABLES, csv_bytes
from ledger_core.errors import invalid_argument
from ledger_core.facts.frame import Frame
from ledger_core.facts.views import EVERYTHING
from ledger_core.facts.window import Window
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.leaves import leaf_of
from ledger_core.log.records import EVENT, RETRACT, Actor, CommitRecord, Record, SystemType
from ledger_core.progress import Progress
from ledger_core.schema.model import Schema
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import Signer
from ledger_core.values import times


@dataclass(frozen=True, slots=True)
class Package:
    path: Path
    manifest: Manifest
    checkpoint: Checkpoint


class Tally:
    """What a run of leaves holds, and the blobs that it names."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter(commits=0, claims=0, retractions=0, events=0, decisions=0)
        self.blobs: set[str] = set()

    def add(self, item: Record | CommitRecord, schema: Schema) -> None:
        if isinstance(item, CommitRecord):
            self.counts["commits"] += 1
        elif item.kind == EVENT:
            self.counts["decisions" if item.type == SystemType.DECISION else "events"] += 1
        else:
            self.counts["retractions" if item.kind == RETRACT else "claims"] += 1
        if isinstance(item, Record):
            self.blobs.update(blobs_named(item, schema))


def blobs_named(record: Record, schema: Schema) -> Iterator[str]:
    if record.kind == EVENT:
        if record.type == SystemType.IMPORT:
            yield record.data["blob"]
    elif record.value is not None and (field := schema.predicates.get(record.type)) and field.field.type == "blob":
        yield record.value


def package_frame(ledger: Ledger, seq: int, instant: int) -> Frame:
    """With the schema of that commit, which is all that a reader of the package will have."""
    commit = ledger.commit(seq)
    return Frame(Window(ledger.log, commit), instant, EVERYTHING, ledger.schema_at(commit))


def export(
    ledger: Ledger, signer: Signer, path: Path, seq: int, instant: int | None, actor: Actor, progress: Progress
) -> Package:
    """The file appears whole or not at all. The state shown is that at `instant`, or at the commit's time."""
    frame = package_frame(ledger, seq, ledger.commit(seq).time if instant is None else instant)
    if not seq or path.is_dir():
        fault = f"{path} is a folder." if seq else "The cut lies before the first commit."
        raise invalid_argument(fault, "Name a zip file to write, and a later cut.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft-") as scratch:
            draft = Path(scratch, "package.zip")
            with draft.open("wb") as file:
                with closing(BagWriter(file)) as bag:
                    manifest, checkpoint = _fill(bag, ledger, signer, frame, actor, progress)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise invalid_argument(f"{path} cannot be written: {error.strerror}.", "Choose another place.") from None
    return Package(path, manifest, checkpoint)


def _fill(
    bag: BagWriter, ledger: Ledger, signer: Signer, frame: Frame, actor: Actor, progress: Progress
) -> tuple[Manifest, Checkpoint]:
    checkpoint, tally = signer.checkpoint(frame.window.commit), Tally()
    key = str(signer.key().verifier(signer.origin))
    bag.add(manifests.LOG, _log_lines(ledger, frame, checkpoint, tally, progress))
    bag.add(manifests.CHECKPOINT, [checkpoint.note.encode()])
    for blob in sorted(tally.blobs):
        bag.add(manifests.BLOBS + blob, ledger.blobs.stream(blob))
    for name, table in TABLES.items():
        progress(f"Writing {name}", 0, None)
        bag.add(name, csv_bytes(table, ledger, frame))
    cut = PackageCut(frame.seq, times.to_text(frame.instant), checkpoint.size)
    summary = {"Ledger": signer.origin, "Up to commit": cut.seq, "Valid at": cut.valid_at, "Requested by": actor.name}
    summary |= {name.capitalize(): count for name, count in tally.counts.items()}
    bag.add("report.html", (part.encode() for part in report(ledger, frame, summary, key)))
    manifest = Manifest(
        format=manifests.PACKAGE_FORMAT,
        ledger=signer.origin,
        scope={"kind": "ledger"},
        cut=cut,
        requested_by=Requester(actor.id, actor.name),
        key=key,
        counts=dict(tally.counts),
        files=dict(bag.hashes),
    )
    bag.add(manifests.MANIFEST, [manifest.encode()])
    bag.add(manifests.SIGNATURE, [signer.key().sign(signer.origin, manifests.signed_text(manifest.encode())).encode()])
    bag.finish()
    return manifest, checkpoint


def _log_lines(
    ledger: Ledger, frame: Frame, checkpoint: Checkpoint, tally: Tally, progress: Progress
) -> Iterator[bytes]:
    """Each is hashed again, so that a damaged ledger gives an error rather than a package that will not verify."""
    frontier = merkle.Frontier()
    for leaf in ledger.log.leaves(frame.window.commit):
        line = leaf_of(leaf.item, leaf.salt)
        if (digest := merkle.leaf_hash(line)) != leaf.hash:
            raise broken("The ledger", f"the values of entry {leaf.position} do not match its hash")
        frontier.add(digest)
        tally.add(leaf.item, frame.schema)
        if not leaf.position % 10_000:
            progress("Writing the log", leaf.position, checkpoint.size)
        yield line + b"\n"
    if frontier.root() != checkpoint.root:
        raise broken("The ledger", "its entries do not give the root of its Merkle tree")
