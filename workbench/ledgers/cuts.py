"""Cuts as people spell them, in a URL or on the command line."""

from argparse import ArgumentParser
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

from django.utils import timezone

from ledger_core import Cut, SDKStore
from ledger_core.values import times


def _number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


@dataclass(frozen=True, slots=True)
class CutChoice:
    """Each part is text as it was given, and empty for the default."""

    at: str = ""
    """A commit's number, or a recorded time."""
    valid: str = ""
    view: str = ""

    @classmethod
    def from_query(cls, query: Mapping[str, object], prefix: str = "") -> "CutChoice":
        """A time without an offset is taken to be in the reader's zone."""
        at, valid = (_with_zone(str(query.get(prefix + name, "")).strip()) for name in ("at", "valid"))
        return cls(at, valid, str(query.get("view", "")))

    def to_query(self, prefix: str = "") -> dict[str, str]:
        every = {prefix + "at": self.at, prefix + "valid": self.valid, "view": self.view}
        return {key: text for key, text in every.items() if text}

    def resolve(self, sdk: SDKStore) -> Cut:
        seq = _number(self.at)
        view = _number(self.view.removeprefix("#")) if self.view.startswith("#") else self.view
        return sdk.as_of(
            seq, time=self.at if self.at and seq is None else None, valid_at=self.valid or None, view=view or None
        )


def _with_zone(text: str) -> str:
    if not text or _number(text) is not None:
        return text
    moment: date | datetime = times.parse(text)
    if isinstance(moment, datetime) and moment.tzinfo is None:
        return timezone.make_aware(moment).isoformat()
    return text


def add_cut_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--as-of", default="", metavar="SEQ|TIME", help="as recorded at a commit or a time")
    parser.add_argument("--valid-at", default="", metavar="TIME", help="as it held in the world at a date or a time")
    parser.add_argument("--view", default="", metavar="NAME", help="through a named view")
