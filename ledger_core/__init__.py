"""An append-only fact ledger. These names are the public surface; the modules under them are not."""

from ledger_core.audit.audit import LoggedKey
from ledger_core.audit.export import Package
from ledger_core.audit.manifests import Manifest
from ledger_core.audit.packages import verify_package
from ledger_core.audit.scopes import Scope
from ledger_core.audit.verdicts import Verification
from ledger_core.branches.branch import Branch
from ledger_core.branches.conflicts import Conflict
from ledger_core.cut import Cut, Transaction
from ledger_core.documents.differences import DocumentChange
from ledger_core.documents.links import Link
from ledger_core.documents.references import refer
from ledger_core.documents.revisions import Revision
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.events.queries import Event, Query
from ledger_core.facts.datoms import Datom
from ledger_core.facts.diff import EntityChange, FieldChange
from ledger_core.facts.snapshots import Snapshot
from ledger_core.facts.views import View
from ledger_core.ingest.imports import ImportReport
from ledger_core.ingest.options import ImportOptions
from ledger_core.log.authorship import Authorship
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.entries import Commit, Entry, Receipt
from ledger_core.log.notes import SigningKey
from ledger_core.log.records import Actor
from ledger_core.migration.findings import MigrationReport
from ledger_core.migration.retyping import ClaimValue
from ledger_core.review.candidates import Candidate
from ledger_core.review.records import Decision, ReviewPolicy, RuleSet, Run
from ledger_core.rules.budget import RunLimits
from ledger_core.rules.proofs import Proof
from ledger_core.schema.declarations import Entity, Field, Identity
from ledger_core.store import SDKStore
from ledger_core.values.refs import Blob, Ref
from ledger_core.values.types import Keyword

__all__ = [
    "Actor",
    "Authorship",
    "Blob",
    "Branch",
    "Candidate",
    "Checkpoint",
    "ClaimValue",
    "Commit",
    "Conflict",
    "Cut",
    "Datom",
    "Decision",
    "DocumentChange",
    "Entity",
    "EntityChange",
    "Entry",
    "ErrorCode",
    "Event",
    "Field",
    "FieldChange",
    "Identity",
    "ImportOptions",
    "ImportReport",
    "Keyword",
    "LedgerError",
    "Link",
    "LoggedKey",
    "Manifest",
    "MigrationReport",
    "Package",
    "Proof",
    "Query",
    "Receipt",
    "Ref",
    "ReviewPolicy",
    "Revision",
    "RuleSet",
    "Run",
    "RunLimits",
    "SDKStore",
    "Scope",
    "SigningKey",
    "Snapshot",
    "Transaction",
    "Verification",
    "View",
    "refer",
    "verify_package",
]
