"""BagIt 1.0 bags (RFC 8493) in a zip file."""

import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import IO

from ledger_core.errors import ErrorCode, LedgerError, over_limit, shown

PAYLOAD = "data/"
UNPACKED_BYTES = 50 * 2**30
SMALL_FILE_BYTES = 64 * 2**20
LINE_BYTES = 64 * 2**20

_DECLARATION = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
_MANIFEST, _TAG_MANIFEST = "manifest-sha256.txt", "tagmanifest-sha256.txt"
_TAG_FILES = ("bagit.txt", "bag-info.txt", _MANIFEST)
_SAFE_NAME = re.compile(r"(?!.*(^|/)\.\.?(/|$))[\w.-]+(/[\w.-]+)*", re.ASCII)
_CHUNK = 1 << 20


def broken(name: str, fault: str) -> LedgerError:
    return LedgerError(ErrorCode.VERIFICATION_FAILED, f"{name}: {fault}.", value=name, remedy="Do not rely on it.")


def _listing(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(hashes.items())).encode()


class BagWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self._zip = zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        self.hashes: dict[str, str] = {}
        """Of the payload files so far, by their names under data/."""
        self._payload_bytes = 0

    def add(self, name: str, pieces: Iterable[bytes]) -> None:
        self.hashes[name], size = self._store(PAYLOAD + name, pieces)
        self._payload_bytes += size

    def _store(self, name: str, pieces: Iterable[bytes]) -> tuple[str, int]:
        digest, size = sha256(), 0
        with self._zip.open(name, "w", force_zip64=True) as member:
            for chunk in _joined(pieces):
                member.write(chunk)
                digest.update(chunk)
                size += len(chunk)
        return digest.hexdigest(), size

    def finish(self) -> None:
        info = f"Bag-Software-Agent: Ledger Workbench\nPayload-Oxum: {self._payload_bytes}.{len(self.hashes)}\n"
        contents = (_DECLARATION, info.encode(), _listing({PAYLOAD + name: h for name, h in self.hashes.items()}))
        tags = {name: self._store(name, [content])[0] for name, content in zip(_TAG_FILES, contents, strict=True)}
        self._store(_TAG_MANIFEST, [_listing(tags)])

    def close(self) -> None:
        self._zip.close()


def _joined(pieces: Iterable[bytes]) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece
        if len(held) >= _CHUNK:
            yield bytes(held)
            held.clear()
    yield bytes(held)


class Bag:
    """Nothing is unpacked to disk, so no name in it can reach the file system."""

    def __init__(self, path: Path) -> None:
        try:
            self._zip = zipfile.ZipFile(path)
        except FileNotFoundError:
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no file {path}.", remedy="Check the path.") from None
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            raise broken(path.name, "it is not a complete zip file") from None
        members = [member for member in self._zip.infolist() if not member.is_dir()]
        self.names = {member.filename for member in members}
        if unsafe := [name for name in self.names if not _SAFE_NAME.fullmatch(name)]:
            raise broken(shown(unsafe[0]), "this path leaves the bag or is not one that a package uses")
        if len(self.names) < len(members):
            raise broken(path.name, "it holds two files of one name")
        if sum(member.file_size for member in members) > UNPACKED_BYTES:
            raise over_limit("The unpacked package", UNPACKED_BYTES, "bytes", "Ask for a narrower scope.")

    def close(self) -> None:
        self._zip.close()

    def pieces(self, name: str, *, lines: bool = False) -> Iterator[bytes]:
        if name not in self.names:
            raise broken(name, "it is missing")
        try:
            with self._zip.open(name) as member:
                while piece := member.readline(LINE_BYTES) if lines else member.read(_CHUNK):
                    yield piece
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise broken(name, f"it cannot be unpacked ({error})") from None

    def text(self, name: str) -> str:
        if name in self.names and self._zip.getinfo(name).file_size > SMALL_FILE_BYTES:
            raise broken(name, f"it is larger than {SMALL_FILE_BYTES:,} bytes")
        try:
            return b"".join(self.pieces(name)).decode()
        except UnicodeDecodeError:
            raise broken(name, "it is not UTF-8") from None

    def checked_hashes(self) -> dict[str, str]:
        """The payload's hashes by name under data/, once every file is found to match the bag's manifests."""
        listed = self._listed(_TAG_MANIFEST) | self._listed(_MANIFEST)
        for name in sorted(self.names - listed.keys() - {_TAG_MANIFEST}):
            raise broken(name, "the bag's manifest does not list it")
        for name, expected in listed.items():
            if not name.startswith(PAYLOAD) and name not in _TAG_FILES:
                raise broken(name, "a package holds no such file")
            if digest_of(self.pieces(name)) != expected:
                raise broken(name, "its hash differs from that in the bag's manifest")
        return {name.removeprefix(PAYLOAD): digest for name, digest in listed.items() if name.startswith(PAYLOAD)}

    def _listed(self, manifest: str) -> dict[str, str]:
        pairs = [line.split(maxsplit=1) for line in self.text(manifest).splitlines() if line.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise broken(manifest, "a line is not a hash and a name")
        return {name: digest.lower() for digest, name in pairs}


def digest_of(pieces: Iterable[bytes]) -> str:
    digest = sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()
