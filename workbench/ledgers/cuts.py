"""Cuts as people spell them, in a URL or on the command line."""

from argparse import ArgumentParser
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from django.utils import timezone

from ledger_core import Cut, LedgerError, SDKStore
from ledger_core.values import times
from ledger_core.values.spreadsheets import plain_text

PINNED_VIEW = "#"
"""Before an entry's id, it names the definition of a view that this entry holds."""


def whole_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


@dataclass(frozen=True, slots=True)
class CutChoice:
    """Each part is text as it was given, and empty for the default."""

    at: str = ""
    """A commit's number, or a recorded time."""
    valid: str = ""
    view: str = ""
    branch: str = ""

    @classmethod
    def from_query(cls, query: Mapping[str, object], prefix: str = "") -> "CutChoice":
        """A time without an offset is taken to be in the reader's zone."""
        at, valid = (str(query.get(prefix + name, "")).strip() for name in ("at", "valid"))
        view, branch = (str(query.get(name, "")) for name in ("view", prefix + "branch"))
        return cls(at if whole_number(at) is not None else with_zone(at), with_zone(valid), view, branch)

    @classmethod
    def pinning(cls, cut: Cut, view: str = "") -> "CutChoice":
        """The spelling that will always give the same commit and instant."""
        return cls(str(cut.seq), plain_text(cut.valid_at), view)

    def to_query(self, prefix: str = "") -> dict[str, str]:
        every = {
            prefix + "at": self.at,
            prefix + "valid": self.valid,
            "view": self.view,
            prefix + "branch": self.branch,
        }
        return {key: text for key, text in every.items() if text}

    def resolve(self, sdk: SDKStore) -> Cut:
        seq = whole_number(self.at)
        time = self.at if self.at and seq is None else None
        for place, text in (("As recorded at", time), ("Valid at", self.valid)):
            try:
                if text:
                    times.read_at(text)
            except LedgerError as error:
                raise error.at(place) from None
        pinned = whole_number(self.view[1:]) if self.view.startswith(PINNED_VIEW) else None
        view = pinned or self.view or None
        return sdk.as_of(seq, time=time, valid_at=self.valid or None, view=view, branch=self.branch or None)


def with_zone(text: str) -> str:
    """Adds the reader's offset to a time that has none. Text that is no time stays, to be refused where it is used."""
    try:
        moment = times.parse(text)
    except LedgerError:
        return text
    if isinstance(moment, datetime) and moment.tzinfo is None:
        return timezone.make_aware(moment).isoformat()
    return text


def add_cut_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--as-of", default="", metavar="SEQ|TIME", help="as recorded at a commit or a time")
    parser.add_argument("--valid-at", default="", metavar="TIME", help="as it held in the world at a date or a time")
    parser.add_argument("--view", default="", metavar="NAME", help="through a named view")
