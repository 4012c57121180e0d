"""A package's manifest, and the signed note that vouches for it."""

from hashlib import sha256
from typing import Any

import msgspec
from msgspec import Struct

from ledger_core.audit.bags import broken
from ledger_core.errors import ErrorCode, LedgerError

PACKAGE_FORMAT = 1
MANIFEST, SIGNATURE, CHECKPOINT, LOG = "manifest.json", "manifest.sig", "checkpoint", "log.jsonl"
BLOBS = "blobs/"


class PackageCut(Struct, frozen=True):
    seq: int
    valid_at: str
    size: int
    """The number of leaves up to the end of that commit."""


class Requester(Struct, frozen=True):
    id: str
    name: str


class Manifest(Struct, frozen=True, kw_only=True):
    format: int
    ledger: str
    """Its origin: the permanent name that its checkpoints carry."""
    scope: dict[str, Any]
    cut: PackageCut
    requested_by: Requester
    key: str
    counts: dict[str, int]
    files: dict[str, str]
    """The SHA-256 of every file under data/ but this one and its signature."""

    def encode(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self, order="sorted"), indent=2) + b"\n"


class _Versioned(Struct):
    format: int


def parse_manifest(text: str) -> Manifest:
    try:
        if (version := msgspec.json.decode(text, type=_Versioned).format) != PACKAGE_FORMAT:
            raise LedgerError(
                ErrorCode.UNSUPPORTED_FORMAT,
                f"The package has format {version}, and this version reads format {PACKAGE_FORMAT}.",
                value=version,
                remedy="Upgrade Ledger Workbench. This says nothing about whether the package is intact.",
            )
        return msgspec.json.decode(text, type=Manifest)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise broken(f"data/{MANIFEST}", f"it is malformed ({error})") from None


def signed_text(manifest: bytes) -> str:
    """Its second line is no number, so this note can never pass for a checkpoint."""
    return f"ledger-workbench package manifest\nsha256:{sha256(manifest).hexdigest()}\n"
