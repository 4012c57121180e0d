"""Write-once bytes, addressed by their SHA-256: in a folder, a bucket, or inside the ledger."""

import errno
import io
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from hashlib import sha256
from pathlib import Path
from typing import IO

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.storage.database import Database
from ledger_core.values.refs import Blob

CHUNK = 1 << 20
SHARED = ".shared"
"""After a blob's name, it names the empty file that marks the blob as shared."""


class BlobStore(ABC):
    def put(
        self, content: bytes | IO[bytes], expected: Blob | None = None, found: Callable[[Blob], None] = lambda _: None
    ) -> Blob:
        """Stores bytes, or the rest of a binary file, once. They take the place of a damaged copy.

        `found` is called if they were there already.
        """
        stream = io.BytesIO(content) if isinstance(content, bytes) else content
        try:
            with self._scratch() as draft:
                digest = sha256()
                while chunk := stream.read(CHUNK):
                    digest.update(chunk)
                    draft.write(chunk)
                draft.flush()
                blob = Blob(digest.hexdigest())
                if expected not in (None, blob):
                    raise _not_as_sent(blob, expected)
                if blob in self:
                    found(blob)
                    if self._is_damaged(blob):
                        self.remove(blob)
                self._keep(blob, draft)
        except OSError as error:
            code = ErrorCode.STORAGE_FULL if error.errno == errno.ENOSPC else ErrorCode.STORAGE_FAILED
            remedy = "Check the disk's free space and permissions."
            raise LedgerError(code, f"The blob could not be stored: {error}.", remedy=remedy) from error
        return blob

    def _is_damaged(self, blob: Blob) -> bool:
        digest = sha256()
        for chunk in self._chunks(blob):
            digest.update(chunk)
        return digest.hexdigest() != blob.hash

    def stream(self, blob: Blob | str) -> Iterator[bytes]:
        """The content in pieces. The last piece is withheld unless the whole matches its hash."""
        blob = Blob(str(blob))
        if blob not in self:
            message = f"The blob {blob} is missing."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=blob.hash, remedy="Restore it from a backup.")
        return self._checked(blob)

    def get(self, blob: Blob | str) -> bytes:
        return b"".join(self.stream(blob))

    def _checked(self, blob: Blob) -> Iterator[bytes]:
        digest, held = sha256(), b""
        for chunk in self._chunks(blob):
            if held:
                yield held
            digest.update(held := chunk)
        if digest.hexdigest() != blob.hash:
            raise LedgerError(
                ErrorCode.VERIFICATION_FAILED,
                f"The content of the blob {blob} does not match its hash.",
                value=blob.hash,
                remedy="Store the original again, or restore it from a backup.",
            )
        yield held

    @abstractmethod
    def __contains__(self, blob: Blob) -> bool: ...

    @abstractmethod
    def remove(self, blob: Blob) -> None:
        """Only for a blob to which no entry refers. One that is not there is no error."""

    def belongs_to(self, database: Database) -> bool:
        """Whether it is that ledger's own place, and not a root that others may have been given too."""
        return False

    @abstractmethod
    def mark_shared(self, blob: Blob) -> None:
        """Says that several ledgers use it. None can see what the others name, so none may remove it."""

    @abstractmethod
    def is_shared(self, blob: Blob) -> bool: ...

    @abstractmethod
    def _scratch(self) -> IO[bytes]: ...

    @abstractmethod
    def _keep(self, blob: Blob, draft: IO[bytes]) -> None: ...

    @abstractmethod
    def _chunks(self, blob: Blob) -> Iterator[bytes]: ...


def _not_as_sent(blob: Blob, expected: Blob | None) -> LedgerError:
    message = f"The content has the hash {blob}, not {expected}. Nothing was stored."
    return LedgerError(
        ErrorCode.INVALID_VALUE, message, value=blob.hash, expected=str(expected), remedy="Send it again."
    )


class FolderBlobs(BlobStore):
    def __init__(self, root: Path) -> None:
        self._root = root.absolute()

    def _path(self, blob: Blob) -> Path:
        return self._root / blob.hash[:2] / blob.hash

    def __contains__(self, blob: Blob) -> bool:
        return self._path(blob).is_file()

    def remove(self, blob: Blob) -> None:
        self._path(blob).unlink(missing_ok=True)

    def belongs_to(self, database: Database) -> bool:
        return self._root == Path(f"{database.path}.blobs")

    def mark_shared(self, blob: Blob) -> None:
        self._path(blob).with_suffix(SHARED).touch()

    def is_shared(self, blob: Blob) -> bool:
        return self._path(blob).with_suffix(SHARED).exists()

    def _scratch(self) -> IO[bytes]:
        self._root.mkdir(parents=True, exist_ok=True)
        return tempfile.NamedTemporaryFile(dir=self._root, prefix=".draft-")

    def _keep(self, blob: Blob, draft: IO[bytes]) -> None:
        path = self._path(blob)
        path.parent.mkdir(exist_ok=True)
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, path)
        except FileExistsError:
            return
        sync_folder(path.parent)
        sync_folder(self._root)

    def _chunks(self, blob: Blob) -> Iterator[bytes]:
        with self._path(blob).open("rb") as file:
            while chunk := file.read(CHUNK):
                yield chunk


class DatabaseBlobs(BlobStore):
    def __init__(self, database: Database, lock_timeout: float) -> None:
        self._database = database
        self._lock_timeout = lock_timeout

    def __contains__(self, blob: Blob) -> bool:
        return bool(self._database.rows("SELECT 1 FROM @blobs WHERE hash = ? AND part = 0", [blob.hash]))

    def remove(self, blob: Blob) -> None:
        with self._database.transaction(self._lock_timeout):
            self._database.rows("DELETE FROM @blobs WHERE hash = ?", [blob.hash])

    def belongs_to(self, database: Database) -> bool:
        return database is self._database

    def mark_shared(self, blob: Blob) -> None:
        """No other ledger can reach these."""

    def is_shared(self, blob: Blob) -> bool:
        return False

    def _scratch(self) -> IO[bytes]:
        return tempfile.SpooledTemporaryFile(CHUNK)

    def _keep(self, blob: Blob, draft: IO[bytes]) -> None:
        parts = draft.tell() // CHUNK + 1
        draft.seek(0)
        with self._database.transaction(self._lock_timeout):
            if blob not in self:
                for part in range(parts):
                    self._database.insert("blobs", ("hash", "part", "data"), [(blob.hash, part, draft.read(CHUNK))])

    def _chunks(self, blob: Blob) -> Iterator[bytes]:
        part, sql = 0, "SELECT data FROM @blobs WHERE hash = ? AND part = ?"
        while chunk := self._database.value(sql, [blob.hash, part]):
            yield chunk
            part += 1


def blob_store_at(location: str | os.PathLike[str]) -> BlobStore:
    """A folder, or s3://BUCKET/PREFIX."""
    if "://" not in str(location):
        return FolderBlobs(Path(location))
    if not str(location).startswith("s3://"):
        raise invalid_argument("Blobs cannot be kept at that kind of URL.", "Give a folder, or s3://BUCKET/PREFIX.")
    try:
        from ledger_core.storage.buckets import BucketBlobs  # boto3 is optional, and slow to import.
    except ModuleNotFoundError:
        raise invalid_argument("S3 needs boto3.", 'Install the s3 extra: pip install ".[s3]"') from None
    return BucketBlobs(str(location))


def sync_folder(folder: Path) -> None:
    """Makes a new name in a folder survive a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
