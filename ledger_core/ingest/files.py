"""Private copies of the files, so that what is checked, loaded and kept is the same bytes."""

import os
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import IO

from ledger_core.errors import LedgerError, invalid_argument
from ledger_core.host.scratch_folders import ScratchFolder
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.values.refs import Blob

_CHUNK = 1 << 20


@dataclass(frozen=True, slots=True)
class NamedFile:
    """A file that has no path: an open binary stream, or its bytes piece by piece."""

    name: str
    content: IO[bytes] | Iterable[bytes]


@dataclass(frozen=True, slots=True)
class Copy:
    name: str
    path: Path
    blob: Blob


File = str | os.PathLike[str] | NamedFile | Copy
Files = File | Iterable[File]


@contextmanager
def copied(files: Files) -> Iterator[list[Copy]]:
    given = [files] if isinstance(files, str | os.PathLike | NamedFile | Copy) else list(files)
    if not given:
        raise invalid_argument("No file was given.", "Give at least one.")
    with ScratchFolder() as folder:
        yield [_copy(file, Path(folder, str(number))) for number, file in enumerate(given)]


def too_large(name: str) -> LedgerError:
    return refused_file(name, f"It is past the limit of {limits.FILE_BYTES:,} bytes.", "Split it.")


def _copy(file: File, target: Path) -> Copy:
    if isinstance(file, Copy):
        return file
    raw = file.name if isinstance(file, NamedFile) else Path(file).name
    name = unicodedata.normalize("NFC", raw.encode(errors="surrogateescape").decode(errors="replace"))
    try:
        if isinstance(file, NamedFile):
            return _write(name, file.content, target)
        if Path(file).stat().st_size > limits.FILE_BYTES:
            raise too_large(name)
        with Path(file).open("rb") as content:
            return _write(name, content, target)
    except OSError as error:
        raise refused_file(name, f"It cannot be read: {error.strerror}.", "Check the path.") from None


def _write(name: str, content: IO[bytes] | Iterable[bytes], target: Path) -> Copy:
    digest, read = sha256(), getattr(content, "read", None)
    with target.open("wb") as copy:
        for chunk in iter(lambda: read(_CHUNK), b"") if read else content:
            digest.update(chunk)
            copy.write(chunk)
            if copy.tell() > limits.FILE_BYTES:
                raise too_large(name)
    return Copy(name, target, Blob(digest.hexdigest()))
