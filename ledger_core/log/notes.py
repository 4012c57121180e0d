"""C2SP signed notes with Ed25519 keys."""

import base64
import os
import re
import tempfile
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ledger_core.errors import ErrorCode, LedgerError

_ED25519 = b"\x01"
_SIGNATURE_LINE = re.compile(r"— ([^\s+]+) (\S+)")
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f]")


def _b64(raw: bytes) -> str:
    return base64.b64encode(raw).decode()


def _key_bytes(text: str) -> bytes | None:
    try:
        raw = base64.b64decode(text, validate=True)
    except ValueError:
        return None
    return raw[1:] if len(raw) == 33 and raw[:1] == _ED25519 else None


@dataclass(frozen=True, slots=True)
class VerifierKey:
    name: str
    public: bytes

    @classmethod
    def parse(cls, text: str) -> "VerifierKey":
        name, _, rest = text.strip().partition("+")
        key_id, _, encoded = rest.partition("+")
        public = _key_bytes(encoded)
        if public is None or not name.isprintable() or cls(name, public).id.hex() != key_id:
            raise LedgerError(
                ErrorCode.INVALID_KEY,
                "That is not a verifier key.",
                expected="NAME+ID+KEY",
                remedy="Copy the whole line, which has three parts joined by +.",
            )
        return cls(name, public)

    @property
    def id(self) -> bytes:
        return sha256(self.name.encode() + b"\n" + _ED25519 + self.public).digest()[:4]

    def open(self, note: str) -> str:
        """The text of a note that this key signed. Signatures by other keys are ignored."""
        text, signatures = split_note(note)
        ours = [raw[4:] for name, raw in signatures if name == self.name and raw[:4] == self.id]
        if not ours:
            raise _bad_note(f"The note is not signed by the key {self}.")
        try:
            for signature in ours:
                Ed25519PublicKey.from_public_bytes(self.public).verify(signature, text.encode())
        except InvalidSignature:
            raise _bad_note("The note's signature does not match its text.") from None
        return text

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{_b64(_ED25519 + self.public)}"


class SigningKey:
    """A private Ed25519 key. One key can sign for many ledgers, under each one's name."""

    def __init__(self, seed: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(seed)

    @classmethod
    def generate(cls) -> "SigningKey":
        return cls(os.urandom(32))

    @classmethod
    def parse(cls, text: str) -> "SigningKey":
        """Reads what `secret` gives: the signer key format of Go's `note` package."""
        parts = text.strip().split("+", 4)
        seed = _key_bytes(parts[4]) if len(parts) == 5 and parts[:2] == ["PRIVATE", "KEY"] else None
        if seed is None:
            raise LedgerError(
                ErrorCode.INVALID_KEY,
                "That is not a signing key.",
                expected="PRIVATE+KEY+NAME+ID+KEY",
                remedy="Make one with SigningKey.generate().secret().",
            )
        return cls(seed)

    @classmethod
    def from_file(cls, path: Path) -> "SigningKey":
        """The key in a file that only its owner can read, which is made if it is missing."""
        return cls.parse(private_file(path, cls.generate().secret()))

    def secret(self) -> str:
        key_id = self.verifier("ledger").id.hex()
        return f"PRIVATE+KEY+ledger+{key_id}+{_b64(_ED25519 + self._private.private_bytes_raw())}"

    def verifier(self, name: str) -> VerifierKey:
        return VerifierKey(name, self._private.public_key().public_bytes_raw())

    def sign(self, name: str, text: str) -> str:
        signature = self.verifier(name).id + self._private.sign(text.encode())
        return f"{text}\n— {name} {_b64(signature)}\n"


def private_file(path: Path, initial: str) -> str:
    """The text of a secret file. If it is missing it gets `initial`; of two racing makers one wins whole."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(initial + "\n")
            draft.flush()
            os.fsync(draft.fileno())
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text().strip()
    return path.read_text().strip()


def split_note(note: str) -> tuple[str, list[tuple[str, bytes]]]:
    """A note's text and its signatures by key name, none of them checked."""
    text, gap, lines = note.rpartition("\n\n")
    matches = [_SIGNATURE_LINE.fullmatch(line) for line in lines.split("\n")[:-1]]
    try:
        if gap and matches and all(matches) and lines.endswith("\n") and not _CONTROL.search(note):
            return text + "\n", [(m[1], base64.b64decode(m[2], validate=True)) for m in matches if m]
    except ValueError:
        pass
    raise _bad_note("That is not a signed note.")


def _bad_note(message: str) -> LedgerError:
    return LedgerError(ErrorCode.VERIFICATION_FAILED, message, remedy="Check the key, or get a fresh copy.")
