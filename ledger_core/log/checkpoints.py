"""Checkpoints: the signed size and root of a log, as C2SP tlog-checkpoint defines them."""

import base64
import re
from dataclasses import dataclass

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.notes import SigningKey, split_note

_BODY = re.compile(r"([^\n]+)\n(0|[1-9][0-9]{0,18})\n([A-Za-z0-9+/]{43}=)\n")


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """`str(checkpoint)` is the signed note, which is what an auditor keeps."""

    origin: str
    size: int
    root: bytes
    note: str

    @classmethod
    def sign(cls, origin: str, size: int, root: bytes, key: SigningKey) -> "Checkpoint":
        return cls(origin, size, root, key.sign(origin, f"{origin}\n{size}\n{base64.b64encode(root).decode()}\n"))

    @classmethod
    def parse(cls, note: str) -> "Checkpoint":
        """Reads a note without checking its signature."""
        body = _BODY.match(split_note(note)[0])
        if body is None:
            raise LedgerError(
                ErrorCode.VERIFICATION_FAILED,
                "The note is not a checkpoint.",
                expected="an origin, a size and a root, each on its own line",
                remedy="Use the file named checkpoint from a package.",
            )
        return cls(body[1], int(body[2]), base64.b64decode(body[3]), note)

    def __str__(self) -> str:
        return self.note
