"""The bytes that the Merkle tree covers: one line of RFC 8785 JSON for each entry and commit header.

The structs list their members in sorted order and hold only text and small integers, so that a plain
JSON encoder gives the canonical form.
"""

import msgspec
from msgspec import Struct

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.records import KINDS, CommitRecord, Record
from ledger_core.values import times
from ledger_core.values.json import canonical_float

SALT_BYTES = 16
COMMIT = "commit"

_encode = msgspec.json.Encoder().encode


class _EntryLeaf(Struct, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    confidence: str | None = None
    decision: int | None = None
    entity: str | None = None
    id: int = -1
    kind: str = ""
    meta: str | None = None
    origin: int | None = None
    own_source: bool | None = None
    reason: str | None = None
    replaces: int | None = None
    retracts: int | None = None
    salt: bytes = b""
    seq: int = -1
    source: str | None = None
    tags: str | None = None
    target: str | None = None
    time: str = ""
    type: str = ""
    valid_from: str | None = None
    valid_to: str | None = None
    value: str | None = None


class _CommitLeaf(Struct, omit_defaults=True, forbid_unknown_fields=True, kw_only=True, gc=False):
    actor_id: str
    actor_name: str
    count: int
    fingerprint: str | None = None
    id: int
    key: str | None = None
    kind: str
    meta: str | None = None
    salt: bytes
    schema: int
    seq: int
    time: str


def entry_leaf(record: Record, salt: bytes) -> bytes:
    return _encode(
        _EntryLeaf(
            None if record.confidence is None else canonical_float(record.confidence),
            record.decision,
            record.entity,
            record.id,
            record.kind,
            record.meta,
            record.origin,
            True if record.own_source else None,
            record.reason,
            record.replaces,
            record.retracts,
            salt,
            record.seq,
            record.source,
            record.tags,
            record.target,
            times.to_text(record.time),
            record.type,
            None if record.valid_from is None else times.to_text(record.valid_from),
            None if record.valid_to is None else times.to_text(record.valid_to),
            record.value,
        )
    )


def commit_leaf(commit: CommitRecord, salt: bytes) -> bytes:
    return _encode(
        _CommitLeaf(
            actor_id=commit.actor_id,
            actor_name=commit.actor_name,
            count=commit.count,
            fingerprint=commit.fingerprint,
            id=commit.position,
            key=commit.key,
            kind=COMMIT,
            meta=commit.meta,
            salt=salt,
            schema=commit.schema,
            seq=commit.seq,
            time=times.to_text(commit.time),
        )
    )


def leaf_of(item: Record | CommitRecord, salt: bytes) -> bytes:
    return entry_leaf(item, salt) if isinstance(item, Record) else commit_leaf(item, salt)


_decode_entry = msgspec.json.Decoder(_EntryLeaf).decode
_decode_commit = msgspec.json.Decoder(_CommitLeaf).decode


def parse_leaf(line: bytes) -> tuple[Record | CommitRecord, bytes]:
    """What a leaf says, and its salt. Only the canonical spelling is accepted."""
    try:
        item, salt = read_leaf(line)
        if leaf_of(item, salt) == line:
            return item, salt
        fault = "it is not in canonical form"
    except (ValueError, LedgerError) as error:
        fault = str(error)
    raise LedgerError(
        ErrorCode.VERIFICATION_FAILED, f"The line is no leaf of a ledger: {fault}.", remedy="Get a fresh copy."
    )


def read_leaf(line: bytes) -> tuple[Record | CommitRecord, bytes]:
    """The same for less work, of a line that `parse_leaf` has accepted."""
    return _parse_commit(line) if line.startswith(b'{"actor_id"') else _parse_entry(line)


def _parse_commit(line: bytes) -> tuple[CommitRecord, bytes]:
    leaf = _decode_commit(line)
    header = (leaf.seq, times.from_text(leaf.time), leaf.id, leaf.count, leaf.schema)
    return CommitRecord(*header, leaf.actor_id, leaf.actor_name, leaf.meta, leaf.key, leaf.fingerprint), leaf.salt


def _parse_entry(line: bytes) -> tuple[Record, bytes]:
    leaf = _decode_entry(line)
    if leaf.kind not in KINDS:
        raise ValueError("its kind is unknown")
    record = Record(
        leaf.kind,
        leaf.type,
        leaf.entity,
        leaf.value,
        leaf.target,
        leaf.source,
        None if leaf.valid_from is None else times.from_text(leaf.valid_from),
        None if leaf.valid_to is None else times.from_text(leaf.valid_to),
        None if leaf.confidence is None else float(leaf.confidence),
        leaf.own_source,
        leaf.retracts,
        leaf.replaces,
        leaf.origin,
        leaf.decision,
        leaf.reason,
        leaf.meta,
        leaf.tags,
        leaf.id,
        leaf.seq,
        times.from_text(leaf.time),
    )
    return record, leaf.salt
