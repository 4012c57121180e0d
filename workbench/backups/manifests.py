"""A backup's layout, and the list of what it holds."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import msgspec

from ledger_core import ErrorCode, LedgerError
from ledger_core.errors import invalid_argument
from ledger_core.values.wording import counted

FORMAT = 1
MANIFEST = "backup.json"
RECORDS = "records.jsonl"
FILES = "files"
SIGNING_KEY = "signing.key"
SECRET_KEY = "secret.key"
_FAULTS_TOLD = 20


def extent(commits: int, root: str) -> str:
    return f"{counted(commits, 'commit')}, Merkle root {root}"


def store_file(ledger: str, generation: int) -> str:
    return f"ledgers/{ledger}.{generation}.db"


class StoreCopy(msgspec.Struct, frozen=True):
    ledger: str
    generation: int
    commits: int
    root: str

    def __str__(self) -> str:
        after = f" after migration {self.generation - 1}" if self.generation > 1 else ""
        return f"{self.ledger}{after}: {extent(self.commits, self.root)}"

    @property
    def file(self) -> str:
        return store_file(self.ledger, self.generation)


class Manifest(msgspec.Struct, frozen=True):
    format: int
    made: datetime
    tables: list[str]
    """Django's latest migrations, which say what the records look like."""
    stores: list[StoreCopy]
    files: dict[str, str]
    """The SHA-256 of every other file."""


class _Versioned(msgspec.Struct):
    format: int


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_in(folder: Path) -> Iterator[str]:
    return (path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*")) if path.is_file())


def damaged(message: str, details: list[str] | None = None) -> LedgerError:
    remedy = "Nothing was restored. Use another copy of the backup."
    return LedgerError(ErrorCode.VERIFICATION_FAILED, message, details=details or (), remedy=remedy)


def checked_manifest(folder: Path) -> Manifest:
    """Only once every file that it lists is found unchanged."""
    manifest = _read(folder)
    present = set(files_in(folder))
    needed = {RECORDS, SIGNING_KEY, SECRET_KEY, *(store.file for store in manifest.stores)}
    faults = [f"{MANIFEST} does not list {name}." for name in sorted(needed - manifest.files.keys())]
    for name, digest in manifest.files.items():
        if name not in present:
            faults.append(f"{name} is missing.")
        elif digest_of(folder / name) != digest:
            faults.append(f"{name} has changed since the backup was made.")
    if faults:
        raise damaged(f"The backup in {folder} is damaged, in {len(faults):,} of its files.", faults[:_FAULTS_TOLD])
    return manifest


def _read(folder: Path) -> Manifest:
    if not (path := folder / MANIFEST).is_file():
        raise invalid_argument(
            f"{folder} has no {MANIFEST}: it is no backup, or one that never finished.",
            "Give the folder that workbench backup wrote.",
        )
    try:
        if (version := msgspec.json.decode(text := path.read_bytes(), type=_Versioned).format) != FORMAT:
            message = f"The backup has format {version}, and this version reads format {FORMAT}."
            raise LedgerError(ErrorCode.UNSUPPORTED_FORMAT, message, remedy="Upgrade Ledger Workbench.")
        return msgspec.json.decode(text, type=Manifest)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise damaged(f"{path} cannot be read: {error}.") from None
