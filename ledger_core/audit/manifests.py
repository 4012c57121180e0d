"""The names of a package's files, its manifest, and the signed note that vouches for that."""

from hashlib import sha256

import msgspec
from msgspec import Struct

from ledger_core.audit.bags import PAYLOAD
from ledger_core.audit.scopes import Scope
from ledger_core.audit.verdicts import broken
from ledger_core.errors import ErrorCode, LedgerError

PACKAGE_FORMAT = 2
"""The newest. A package has the lowest that can hold it: see `Papers.lowest_format`."""
MANIFEST, SIGNATURE, CHECKPOINT = "manifest.json", "manifest.sig", "checkpoint"
LOG, HINTS, INCLUSION = "log.jsonl", "log.hints", "inclusion.jsonl"
CANDIDATES, UNSUPPORTED = "candidates.jsonl", "unsupported.json"
REPORT, REPORT_PAGES, PROVENANCE = "report.html", "report/", "provenance.json"
DOCUMENTS = "documents.jsonl"
BLOBS, PREDECESSOR = "blobs/", "predecessor/"
HINT_BYTES = 4


class PackageCut(Struct, frozen=True):
    seq: int
    time: str
    valid_at: str
    size: int
    """The number of leaves up to the end of that commit."""


class Requester(Struct, frozen=True):
    id: str
    name: str


class Consistency(Struct, frozen=True):
    """The RFC 9162 proof that the package's checkpoint extends an earlier one."""

    size: int
    path: list[bytes]


class Inclusion(Struct, frozen=True):
    """A line of inclusion.jsonl: the RFC 9162 proof for the same line of the log."""

    id: int
    path: list[bytes]


class FileNote(Struct, frozen=True):
    """What a blob was first stored as. The log does not say, so this is the signer's word."""

    name: str
    type: str


class Heading(Struct, frozen=True, kw_only=True):
    """What a package says of itself before any file is written."""

    format: int
    ledger: str
    """Its origin: the permanent name that its checkpoints carry."""
    title: str
    """What people call the ledger."""
    scope: Scope
    cut: PackageCut
    requested_by: Requester
    key: str
    layout: int
    """The version of the report and of provenance.json, which may change within a format."""


class Manifest(Heading, frozen=True, kw_only=True):
    counts: dict[str, int]
    files: dict[str, str]
    """The SHA-256 of every file under data/ but this one and its signature."""
    handovers: list[str]
    consistency: list[Consistency]
    file_notes: dict[str, FileNote] = {}

    @property
    def blobs(self) -> set[str]:
        return {name.removeprefix(BLOBS) for name in self.files if name.startswith(BLOBS)}

    @property
    def has_predecessor(self) -> bool:
        return any(name.startswith(PREDECESSOR) for name in self.files)

    def encode(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self, order="sorted"), indent=2) + b"\n"


class _Versioned(Struct):
    format: int


def parse_manifest(text: str) -> Manifest:
    try:
        if (version := msgspec.json.decode(text, type=_Versioned).format) not in range(1, PACKAGE_FORMAT + 1):
            raise LedgerError(
                ErrorCode.UNSUPPORTED_FORMAT,
                f"The package has format {version}, and this version reads up to format {PACKAGE_FORMAT}.",
                value=version,
                remedy="Upgrade Ledger Workbench. This says nothing about whether the package is intact.",
            )
        return msgspec.json.decode(text, type=Manifest)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise broken(PAYLOAD + MANIFEST, f"it is malformed ({error})") from None


def signed_text(manifest: bytes) -> str:
    """Its second line is no number, so this note can never pass for a checkpoint."""
    return f"ledger-workbench package manifest\nsha256:{sha256(manifest).hexdigest()}\n"
