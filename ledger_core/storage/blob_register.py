"""A ledger's blobs: their content in a blob store, and their type, size and age in a table."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import IO

from ledger_core import limits
from ledger_core.errors import invalid_value
from ledger_core.storage.blobs import BlobStore
from ledger_core.storage.database import Database
from ledger_core.values import times
from ledger_core.values.media_types import ANY_BYTES, is_content_type
from ledger_core.values.refs import Blob, not_stored
from ledger_core.values.text import checked_text

TABLES = """
CREATE TABLE @blob_register (
    hash {text} NOT NULL PRIMARY KEY, size BIGINT NOT NULL, content_type {text} NOT NULL, stored BIGINT NOT NULL,
    filename {text} NOT NULL, first_stored BIGINT NOT NULL);
"""


@dataclass(frozen=True, slots=True)
class BlobInfo:
    blob: Blob
    size: int
    content_type: str
    first_stored: datetime
    stored: datetime
    """When it was last put."""
    filename: str = ""
    """The first name that it came under. That is a hint and no evidence: the log's entries hold their own names."""


class _Counting(io.RawIOBase):
    def __init__(self, source: IO[bytes]) -> None:
        self._source = source
        self.size = 0

    def read(self, size: int = -1) -> bytes:
        if not isinstance(chunk := self._source.read(size), bytes):
            raise invalid_value(self._source, "a binary file", 'Open it with mode "rb".')
        self.size += len(chunk)
        return chunk


class BlobRegister:
    def __init__(
        self, database: Database, store: BlobStore, lock_timeout: float, require_unsealed: Callable[[], None]
    ) -> None:
        self._database = database
        self._require_unsealed = require_unsealed
        self._lock_timeout = lock_timeout
        self.store = store

    def put(
        self,
        content: bytes | IO[bytes],
        content_type: str = ANY_BYTES,
        *,
        filename: str = "",
        expected: Blob | str | None = None,
        since: int | None = None,
    ) -> Blob:
        """The first content type and name that say anything are kept. `since` is the time of a commit under way."""
        if not is_content_type(content_type):
            raise invalid_value(content_type, "a content type", "Write it like application/pdf.")
        if not isinstance(content, bytes) and not hasattr(content, "read"):
            raise invalid_value(content, "bytes or a binary file", "Encode text first.")
        name = checked_text(filename, limits.LABEL_CHARS)
        source = _Counting(io.BytesIO(content) if isinstance(content, bytes) else content)
        # Whoever holds the writer lock has checked for a seal, or is still filling the log.
        require_unsealed: Callable[[], None] = (lambda: None) if self._database.writing else self._require_unsealed
        require_unsealed()
        blob = self.store.put(source, None if expected is None else Blob(str(expected)), self._share)  # type: ignore[arg-type]
        with self._database.transaction(self._lock_timeout):
            require_unsealed()
            if blob not in self.store:  # A collection may have taken an old copy just now.
                raise not_stored(blob)
            now = times.now()
            self._database.rows(
                "INSERT INTO @blob_register AS known VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (hash) DO UPDATE"
                " SET stored = excluded.stored, content_type ="
                " CASE WHEN known.content_type = ? THEN excluded.content_type ELSE known.content_type END,"
                " filename = CASE WHEN known.filename = '' THEN excluded.filename ELSE known.filename END",
                [blob.hash, source.size, content_type, now, name, since or now, ANY_BYTES],
            )
        return blob

    def require(self, blob: Blob) -> None:
        if blob not in self.store:
            raise not_stored(blob)
        self._share(blob)

    def _share(self, blob: Blob) -> None:
        """Bytes that are in the store and not in this register are another ledger's, which must now keep them."""
        if not self._infos("hash = ?", [blob.hash]):
            self.store.mark_shared(blob)

    def stream(self, blob: Blob | str) -> Iterator[bytes]:
        return self.store.stream(blob)

    def get(self, blob: Blob | str) -> bytes:
        return self.store.get(blob)

    def __contains__(self, blob: Blob | str) -> bool:
        return Blob(str(blob)) in self.store

    def _infos(self, clause: str, parameters: Sequence[object]) -> list[BlobInfo]:
        sql = f"SELECT hash, size, content_type, first_stored, stored, filename FROM @blob_register WHERE {clause}"
        return [
            BlobInfo(Blob(digest), size, kind, times.to_datetime(first), times.to_datetime(last), name)
            for digest, size, kind, first, last, name in self._database.rows(sql, parameters)
        ]

    def info(self, blob: Blob | str) -> BlobInfo:
        """A blob that came without its row, as in a package, is measured."""
        blob, unknown = Blob(str(blob)), times.to_datetime(0)
        found = self._infos("hash = ?", [blob.hash])
        return found[0] if found else BlobInfo(blob, sum(map(len, self.stream(blob))), ANY_BYTES, unknown, unknown)

    def stored_by(self, instant: int, among: Sequence[str] = ()) -> list[BlobInfo]:
        chosen = f" AND hash IN ({', '.join('?' * len(among))})" if among else ""
        return self._infos(f"stored <= ?{chosen} ORDER BY hash", [instant, *among])

    def page(self, after: str, limit: int, instant: int) -> list[BlobInfo]:
        clause = "hash > ? AND first_stored <= ? ORDER BY hash LIMIT ?"
        return self._infos(clause, [checked_text(after), instant, limit])

    def remove(self, blob: Blob) -> None:
        """For garbage collection, under the writer lock."""
        self.store.remove(blob)
        self._database.rows("DELETE FROM @blob_register WHERE hash = ?", [blob.hash])
