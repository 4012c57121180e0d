"""The checks of a package that need its log as a ledger: proofs, runs, support and documents."""

from contextlib import closing

from ledger_core.audit.acceptances import check_acceptances
from ledger_core.audit.bags import Bag
from ledger_core.audit.findings import Findings, Listed, replayed_queue
from ledger_core.audit.manifests import Manifest
from ledger_core.audit.papers import Papers
from ledger_core.audit.seals import LOG_FILE
from ledger_core.audit.tally import Tally
from ledger_core.audit.unpacking import unpack
from ledger_core.audit.verdicts import Verification
from ledger_core.documents.chains import check_documents
from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import SYSTEM_PREFIX, Record
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.support import Support
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.wording import counted


def replay(bag: Bag, manifest: Manifest, papers: Papers, result: Verification, progress: Progress) -> Findings:
    """Gives the documents to `papers` on the way. The findings of a partial package are those that it states."""
    tally, whole = papers.tally, manifest.scope.whole
    findings = Findings() if whole else Findings.stated_in(bag)
    if not tally.has_review:
        result.proved.append("It holds no accepted fact and no run.")
        if not tally.documents:
            return findings
    with closing((ledger := _as_ledger(bag, manifest, tally, progress)).database):
        last_id = manifest.cut.size - 1
        try:
            if whole and (revisions := check_documents(ledger.log, last_id)):
                result.proved.append(f"The chains of hashes of {counted(revisions, 'document revision')} are whole.")
            papers.add_documents(ledger.log, last_id)
        except LedgerError as error:
            raise error.at(LOG_FILE) from None
        if not tally.has_review:
            return findings
        catalogue, frame = Catalogue(ledger), ledger.frame(manifest.cut.seq, times.from_text(manifest.cut.valid_at))
        check_acceptances(catalogue, frame, tally.lineage, LOG_FILE, progress, whole=whole).tell(result)
        return _run_again(catalogue, frame, tally, result, progress) if whole else findings


def _as_ledger(bag: Bag, manifest: Manifest, tally: Tally, progress: Progress) -> Ledger:
    def read_by_rules(record: Record) -> bool:
        if record.entity is None:
            return record.type.startswith(SYSTEM_PREFIX)
        return record.entity.partition("/")[0] in tally.read_by_rules or record.decision is not None

    # A long value of bytes lies in a blob, and a rule may compare it.
    has_bytes = any(item.field.type == "bytes" for item in tally.schema.predicates.values())
    return unpack(bag, manifest, tally.attachments if has_bytes else (), progress, read_by_rules)


def _run_again(catalogue: Catalogue, frame: Frame, tally: Tally, result: Verification, progress: Progress) -> Findings:
    progress("Running the rules again", 0, None)
    try:
        queue = replayed_queue(catalogue, frame.window.commit.last_id)
    except LedgerError as error:
        raise error.at(LOG_FILE) from None
    if runs := tally.counts["runs"] - tally.lineage.runs:
        result.proved.append(f"Running the rules again gives the recorded candidates, for {counted(runs, 'run')}.")
    return Findings(list(map(Listed.of, queue)), Support(catalogue, frame).unsupported())
