"""Merkle references: content hashes of JSON values, as the merkle-reference package computes them."""

import base64
import struct
from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import sha256

from ledger_core import limits
from ledger_core.errors import invalid_value, over_limit

_PREFIX = bytes([0x07, 0x12, 0x20])  # merkle-reference, SHA-256, 32 bytes.


class Reference(str):
    """The 57-character form. Inside another value it stands for the value that it refers to."""

    __slots__ = ()

    @classmethod
    def parse(cls, text: object) -> "Reference":
        try:
            if isinstance(text, str) and cls.of(cls(text).digest) == text and len(text) == 57:
                return cls(text)
        except ValueError:
            pass
        raise invalid_value(text, "a reference", "Give the 57 characters of a revision's hash.")

    @classmethod
    def of(cls, digest: bytes) -> "Reference":
        return cls("b" + base64.b32encode(_PREFIX + digest).decode().lower())

    @property
    def digest(self) -> bytes:
        return base64.b32decode(self[1:].upper())[len(_PREFIX) :]


def refer(value: object) -> Reference:
    """Takes JSON values, bytes and other references. A whole number is an integer, also when it is a float."""
    return Reference.of(_digest(value, 0))


@cache
def _tag(name: str) -> bytes:
    return sha256(b"merkle-structure:" + name.encode()).digest()


def _digest(value: object, depth: int) -> bytes:
    if isinstance(value, Reference):
        return value.digest
    tag, payload = _encoded(value, depth)
    return sha256(_tag(tag) + payload).digest()


def _encoded(value: object, depth: int) -> tuple[str, bytes]:
    if isinstance(value, str):
        return "string/utf-8", _utf8(value)
    if value is None:
        return "null", b""
    if isinstance(value, bool):
        return "boolean/byte", bytes([value])
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return "integer/leb128", _leb128(int(value))
    if isinstance(value, float):
        return "float/double-precision", struct.pack("<d", value)
    if isinstance(value, bytes | bytearray):
        return "bytes/raw", bytes(value)
    if depth > 2 * limits.JSON_DEPTH:
        raise over_limit("The nesting of the value", 2 * limits.JSON_DEPTH, "levels", "Flatten it.")
    if isinstance(value, list | tuple):
        return "list/item/ref-tree", _fold([_digest(item, depth + 1) for item in value])
    if isinstance(value, Mapping):
        keys = sorted(value, key=lambda key: _utf8(key) if isinstance(key, str) else _digest(key, depth + 1))
        pairs = (_digest(key, depth + 1) + _digest(value[key], depth + 1) for key in keys)
        return "map/k+v/ref-tree", _fold([sha256(pair).digest() for pair in pairs])
    raise invalid_value(value, "JSON or bytes", "Use only dict, list, str, int, float, bool, bytes and None.")


def _utf8(text: str) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace").encode()


def _leb128(number: int) -> bytes:
    groups = bytearray()
    while not -64 <= number < 64:
        groups.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*groups, number & 0x7F])


def _fold(digests: Sequence[bytes]) -> bytes:
    while len(digests) > 1:
        pairs = [digests[start : start + 2] for start in range(0, len(digests), 2)]
        digests = [sha256(b"".join(pair)).digest() if len(pair) == 2 else pair[0] for pair in pairs]
    return digests[0] if digests else sha256().digest()
