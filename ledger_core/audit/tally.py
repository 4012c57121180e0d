"""What a run of leaves holds, and the blobs that it names."""

import json
import re
from collections import Counter

from ledger_core.audit.lineage import Lineage
from ledger_core.log.records import EVENT, RETRACT, CommitRecord, Record, SystemType
from ledger_core.review.shared_proofs import SUMS_FROM
from ledger_core.schema.json_form import schema_from_json
from ledger_core.schema.model import Schema
from ledger_core.transactions.named_blobs import blobs_in_text, blobs_named

_COUNTED: dict[str, str] = {
    SystemType.DECISION: "decisions",
    SystemType.RUN: "runs",
    SystemType.IMPORT: "imports",
    SystemType.RULE_SET: "rule_versions",
    SystemType.SCHEMA: "schema_versions",
    SystemType.DOCUMENT: "document_revisions",
}
_NAMES = ("commits", "claims", "retractions", "accepted_claims", "other_events", *_COUNTED.values())
_MAY_NAME_BLOBS = ("blob", "bytes", "json")
_HASH = re.compile("[0-9a-f]{64}")
_NAMED = re.compile(r"(\w+):")


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter(dict.fromkeys(_NAMES, 0))
        self.schema = Schema()
        self.origin = ""
        self.lineage = Lineage()
        self.documents: set[str] = set()
        self.attachments: set[str] = set()
        """The blobs that values, documents and metadata name."""
        self.sources: dict[str, str] = {}
        """The names of imported files, by their hashes."""
        self.imported: set[str] = set()
        """Of those, the ones that an `$import` entry names, and not just a commit's metadata."""
        self.read_by_rules: set[str] = set()
        """Holds the prefix of every entity type that some rule version names."""
        self.format = 1
        """The lowest format of package that can hold these leaves."""
        self._blob_fields: set[str] = set()

    def add(self, item: Record | CommitRecord) -> None:
        if isinstance(item, CommitRecord):
            self.counts["commits"] += 1
            self.attachments.update(blobs_in_text(item.meta))
            if source := source_file(item):
                self.sources.setdefault(*source)
        elif item.kind == EVENT:
            self._add_event(item)
        else:
            self.counts["retractions" if item.kind == RETRACT else "claims"] += 1
            if item.decision is not None:
                self.counts["accepted_claims"] += 1
            if item.type in self._blob_fields or (item.meta and "$blob" in item.meta):
                self.attachments.update(blobs_named(item, self.schema))

    def _add_event(self, record: Record) -> None:
        self.counts[_COUNTED.get(record.type, "other_events")] += 1
        self.lineage.add(record)
        if record.type != SystemType.IMPORT:
            self.attachments.update(blobs_named(record, self.schema))
        if record.type == SystemType.SCHEMA:
            self.schema = schema_from_json(record.data["schema"])
            self._blob_fields |= {
                name for name, item in self.schema.predicates.items() if item.field.type in _MAY_NAME_BLOBS
            }
        elif record.type == SystemType.IMPORT:
            self.sources.setdefault(record.data["blob"], record.data["file"])
            self.imported.add(record.data["blob"])
        elif (
            record.type == SystemType.DECISION
            and f'"{SUMS_FROM}":' in (record.value or "")
            and SUMS_FROM in record.data
        ):
            self.format = 2
        elif record.type == SystemType.RULE_SET:
            self.read_by_rules.update(_NAMED.findall(record.data["text"]))
        elif record.type == SystemType.DOCUMENT:
            self.documents.add(record.data["id"])
        elif record.type == SystemType.LEDGER:
            self.origin = self.origin or record.data["origin"]

    @property
    def has_review(self) -> bool:
        return any(self.counts[name] for name in ("runs", "decisions", "accepted_claims"))


def source_file(commit: CommitRecord) -> tuple[str, str] | None:
    """The hash and the name of the file that a commit says it came from."""
    meta = json.loads(commit.meta) if commit.meta and '"blob"' in commit.meta else {}
    blob, name = meta.get("blob"), meta.get("file")
    return (blob, name) if isinstance(blob, str) and isinstance(name, str) and _HASH.fullmatch(blob) else None
