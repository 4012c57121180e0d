"""BagIt 1.0 bags (RFC 8493), in a zip file or a folder."""

import copy
import io
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import IO, TypeVar

from ledger_core.audit.verdicts import broken
from ledger_core.errors import over_limit, shown
from ledger_core.progress import Progress

T = TypeVar("T")

PAYLOAD = "data/"
UNPACKED_BYTES = 50 * 2**30
FILES = 500_000
SMALL_FILE_BYTES = 128 * 2**20
LINE_BYTES = 64 * 2**20

_DECLARATION = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
_MANIFEST, _TAG_MANIFEST = "manifest-sha256.txt", "tagmanifest-sha256.txt"
_TAG_FILES = ("bagit.txt", "bag-info.txt", _MANIFEST)
_SAFE_NAME = re.compile(r"(?!.*(^|/)\.\.?(/|$))[\w.-]+(/[\w.-]+)*", re.ASCII)
_LEAVES = re.compile(r"^/|^\w:|\\|(^|/)\.\.(/|$)")
# What a file manager leaves in a folder that somebody has looked into. Nothing reads or shows these.
_LITTER = re.compile(r"^__MACOSX/(.*/)?\._[^/]*$|(^|/)(\.DS_Store|Thumbs\.db|desktop\.ini)$")
_CHUNK = 1 << 20


def _listing(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(hashes.items())).encode()


class BagWriter:
    def __init__(self, path: Path, *, folder: bool) -> None:
        self._path = path
        self._zip = None if folder else zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        self.hashes: dict[str, str] = {}
        """Of the payload files so far, by their names under data/."""
        self._payload_bytes = 0

    def add(self, name: str, pieces: Iterable[bytes]) -> tuple[str, int]:
        """Gives its hash and its size."""
        self.hashes[name], size = self._store(PAYLOAD + name, pieces)
        self._payload_bytes += size
        return self.hashes[name], size

    def inner(self, folder: str) -> "BagWriter":
        """A bag in a folder of this one's payload."""
        return _InnerWriter(self, folder)

    def _open(self, name: str) -> IO[bytes]:
        if self._zip:
            return self._zip.open(name, "w", force_zip64=True)
        (self._path / name).parent.mkdir(parents=True, exist_ok=True)
        return (self._path / name).open("wb")

    def _store(self, name: str, pieces: Iterable[bytes]) -> tuple[str, int]:
        digest, size = sha256(), 0
        with self._open(name) as member:
            for piece in pieces:
                member.write(piece)
                digest.update(piece)
                size += len(piece)
            if not self._zip:
                member.flush()
                os.fsync(member.fileno())
        if self._zip:
            self._zip.getinfo(name).external_attr = (stat.S_IFREG | 0o644) << 16
        return digest.hexdigest(), size

    def finish(self) -> None:
        info = f"Bag-Software-Agent: Ledger Workbench\nPayload-Oxum: {self._payload_bytes}.{len(self.hashes)}\n"
        contents = (_DECLARATION, info.encode(), _listing({PAYLOAD + name: h for name, h in self.hashes.items()}))
        tags = {name: self._store(name, [content])[0] for name, content in zip(_TAG_FILES, contents, strict=True)}
        self._store(_TAG_MANIFEST, [_listing(tags)])
        if self._zip:
            self._zip.close()
            with self._path.open("r+b") as file:
                os.fsync(file.fileno())

    def close(self) -> None:
        if self._zip:
            self._zip.close()


class _InnerWriter(BagWriter):
    def __init__(self, outer: BagWriter, folder: str) -> None:
        super().__init__(Path(folder), folder=True)
        self._outer, self._folder = outer, folder

    def _store(self, name: str, pieces: Iterable[bytes]) -> tuple[str, int]:
        return self._outer.add(self._folder + name, pieces)


class Bag:
    """Nothing is unpacked to disk, so no name in a zip can reach the file system."""

    def __init__(self, path: Path, max_bytes: int = UNPACKED_BYTES) -> None:
        self._path = path
        self._hashed: Mapping[str, str] = {}
        self._zip = None if path.is_dir() else _opened_zip(path)
        try:
            self._root, self.sizes = _inventory(path, _members(self._zip) if self._zip else _files(path), max_bytes)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._zip:
            self._zip.close()

    def inner(self, folder: str) -> "Bag":
        """The bag in a folder of this one's payload. It is open as long as this one is."""
        bag, place = copy.copy(self), PAYLOAD + folder
        bag._root, bag.sizes, bag._hashed = self._root + place, _under(place, self.sizes), _under(place, self._hashed)
        return bag

    def pieces(self, name: str, *, lines: bool = False) -> Iterator[bytes]:
        if name not in self.sizes:
            raise broken(name, "it is missing")
        try:
            raw = self._zip.open(self._root + name) if self._zip else (self._path / self._root / name).open("rb", 0)
            with io.BufferedReader(raw, _CHUNK) as member:  # type: ignore[type-var]
                while piece := member.readline(LINE_BYTES) if lines else member.read(_CHUNK):
                    yield piece
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError) as error:
            raise broken(name, f"it cannot be read ({error})") from None

    def text(self, name: str) -> str:
        if self.sizes.get(name, 0) > SMALL_FILE_BYTES:
            raise broken(name, f"it is larger than {SMALL_FILE_BYTES:,} bytes")
        try:
            return b"".join(self.pieces(name)).decode()
        except UnicodeDecodeError:
            raise broken(name, "it is not UTF-8") from None

    def listed_hashes(self) -> dict[str, str]:
        """What the bag's manifests say of each file, once they are found to list exactly the files that it has."""
        listed = self._listed(_TAG_MANIFEST) | self._listed(_MANIFEST)
        for name in sorted(self.sizes.keys() - listed.keys() - {_TAG_MANIFEST}):
            raise broken(name, "it is an extra file, which the bag's manifest does not list")
        for name in sorted({*listed, *_TAG_FILES}):
            if name not in self.sizes:
                raise broken(name if _SAFE_NAME.fullmatch(name) else shown(name), "it is missing")
            if not name.startswith(PAYLOAD) and name not in _TAG_FILES:
                raise broken(name, "it is an extra file, which no package holds")
        return listed

    def check_hashes(self, listed: Mapping[str, str], progress: Progress) -> None:
        done, total = 0, sum(self.sizes.values()) >> 20
        for name, expected in listed.items():
            if self._hashed.get(name) == expected:
                continue
            digest = sha256()
            for piece in self.pieces(name):
                digest.update(piece)
                done += len(piece)
                progress("Hashing the files (MB)", done >> 20, total)
            if digest.hexdigest() != expected:
                raise broken(name, "its hash differs from that in the bag's manifest")
        self._hashed = listed

    def _listed(self, manifest: str) -> dict[str, str]:
        pairs = [line.split(maxsplit=1) for line in self.text(manifest).splitlines() if line.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise broken(manifest, "a line is not a hash and a name")
        return {name: digest.lower() for digest, name in pairs}


def _under(folder: str, files: Mapping[str, T]) -> dict[str, T]:
    return {name.removeprefix(folder): item for name, item in files.items() if name.startswith(folder)}


def _opened_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except PermissionError as error:
        raise broken(path.name, f"it cannot be read ({error.strerror})") from None
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError, EOFError):
        raise broken(path.name, "it is not a complete zip file") from None


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, int]]:
    for member in archive.infolist():
        name = member.orig_filename
        if _LEAVES.search(name) or stat.S_ISLNK(member.external_attr >> 16):
            raise broken(shown(name), "this path leaves the bag")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The other methods are unpacked without a bound on memory.
            raise broken(shown(name), "it is neither stored nor deflated")
        if not member.is_dir():
            yield name, member.file_size


def _files(root: Path) -> Iterator[tuple[str, int]]:
    if not any(place.is_file() for pattern in ("bagit.txt", "*/bagit.txt") for place in root.glob(pattern)):
        raise broken("bagit.txt", f"it is missing, so the folder {root} is no package")
    for folder, folders, files in os.walk(root):
        for path in (Path(folder, name) for name in (*folders, *files)):
            name, found = path.relative_to(root).as_posix(), path.lstat()
            if stat.S_ISREG(found.st_mode):
                yield name, found.st_size
            elif not stat.S_ISDIR(found.st_mode):
                raise broken(shown(name), "this path leaves the bag: it is a link or a device")


def _inventory(path: Path, found: Iterable[tuple[str, int]], max_bytes: int) -> tuple[str, dict[str, int]]:
    """The folder that holds the bag, which a zip made by hand puts around it, and each file's size."""
    sizes: dict[str, int] = {}
    total = 0
    for name, size in found:
        if name in sizes:
            raise broken(shown(name), f"{path.name} holds two files of this name")
        if not _LITTER.search(name):
            sizes[name] = size
        if (total := total + size) > max_bytes:
            raise over_limit("The unpacked package", max_bytes, "bytes", "Raise --max-size if you expect that much.")
        if len(sizes) > FILES:
            raise over_limit("The package", FILES, "files", "Ask for a narrower scope.")
    root = next(iter(sizes), "").partition("/")[0] + "/"
    if root + "bagit.txt" not in sizes or not all(name.startswith(root) for name in sizes):
        root = ""
    sizes = {name.removeprefix(root): size for name, size in sizes.items()}
    for name in sizes:
        if not _SAFE_NAME.fullmatch(name):
            raise broken(shown(name), "it is an extra file, with a name that no package uses")
    return root, sizes
