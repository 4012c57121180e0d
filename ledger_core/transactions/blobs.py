"""`sdk.blobs`: storing and reading files. Only the garbage collector removes one."""

from collections.abc import Iterator
from typing import IO

from ledger_core.storage.blob_register import BlobInfo, BlobRegister
from ledger_core.storage.log import END
from ledger_core.values import times
from ledger_core.values.media_types import ANY_BYTES
from ledger_core.values.refs import Blob


class Blobs:
    """Wherever a blob is taken, its hash works too."""

    def __init__(self, register: BlobRegister) -> None:
        self._register = register

    def put(
        self,
        content: bytes | IO[bytes],
        content_type: str = ANY_BYTES,
        *,
        filename: str = "",
        expected: Blob | str | None = None,
    ) -> Blob:
        """Stores bytes, or the rest of a binary file, once. With `expected`, content of any other hash is refused."""
        return self._register.put(content, content_type, filename=filename, expected=expected)

    def get(self, blob: Blob | str) -> bytes:
        return self._register.get(blob)

    def stream(self, blob: Blob | str) -> Iterator[bytes]:
        """The content in pieces. The last is withheld unless the whole matches its hash."""
        return self._register.stream(blob)

    def info(self, blob: Blob | str) -> BlobInfo:
        return self._register.info(blob)

    def all(self, *, after: Blob | str = "", limit: int = 100, time: times.TimeLike | None = None) -> list[BlobInfo]:
        """One page of them, in order of hash. With a time, of those that had been stored by then."""
        return self._register.page(str(after), limit, END if time is None else times.read_at(time))

    def __contains__(self, blob: Blob | str) -> bool:
        return blob in self._register
