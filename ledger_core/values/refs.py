"""Addresses of entities and of blobs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, invalid_value


@dataclass(frozen=True, slots=True, order=True)
class Ref:
    """An entity's address: its type and identity values. `str(ref)` is its text form and its event tag."""

    address: str
    entity: str = field(compare=False)
    identity: Mapping[str, Any] = field(compare=False)

    @property
    def key(self) -> str:
        """The identity values as a person would write them."""
        return " / ".join(str(value) for value in self.identity.values() if value is not None)

    def __getattr__(self, name: str) -> Any:
        if name != "identity" and name in self.identity:
            return self.identity[name]
        if name == "identity" or name.startswith("_"):
            raise AttributeError(name)
        raise AttributeError(f"{self!r} is a reference, and holds only its key. Read {name} from cut.get(reference).")

    def __str__(self) -> str:
        return self.address

    def __repr__(self) -> str:
        return f"{self.entity}({', '.join(f'{name}={value!r}' for name, value in self.identity.items())})"


@dataclass(frozen=True, slots=True, order=True)
class Blob:
    """Stored bytes, named by their SHA-256 in hexadecimal."""

    hash: str

    def __post_init__(self) -> None:
        if not isinstance(self.hash, str) or not re.fullmatch("[0-9a-f]{64}", self.hash):
            raise invalid_value(self.hash, "a blob's hash", "Give 64 lower-case hexadecimal digits.")

    def __str__(self) -> str:
        return self.hash


def not_stored(blob: Blob) -> LedgerError:
    remedy = "Store the file first: upload it, or pass it to sdk.blobs.put."
    return LedgerError(ErrorCode.NOT_FOUND, f"The blob {blob} is not stored.", value=blob.hash, remedy=remedy)
