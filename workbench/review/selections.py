"""The part of the queue that a reviewer is working on: a tab and its filters, as the address gives them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ledger_core.errors import LedgerError, invalid_argument, over_limit, shown
from ledger_core.facts.search import search
from ledger_core.review.records import DECIDED, OPEN
from workbench.ledgers.pages import Page

MOST_ENTITIES = 200
_TEXTS = ("rule_set", "field", "entity")
_BOUNDS = ("min_confidence", "max_confidence")


@dataclass(frozen=True)
class Selection:
    status: str
    """Empty on the tab of decided candidates, for all of them."""
    typed: dict[str, str]

    @classmethod
    def of(cls, page: Page, *, decided: bool = False) -> "Selection":
        status, known = page.text("status") or ("" if decided else "pending"), ["", *DECIDED] if decided else OPEN
        if status not in known:
            remedy = f"Use one of: {', '.join(filter(None, known))}."
            raise invalid_argument(f"The address gives status as {shown(status)}.", remedy, status)
        return cls(status, {name: text for name in (*_TEXTS, *_BOUNDS) if (text := page.text(name).strip())})

    @property
    def query(self) -> dict[str, str]:
        return self.typed | ({} if self.status == "pending" else {"status": self.status})

    def filters(self, page: Page) -> dict[str, Any]:
        """As `sdk.review.candidates` takes them."""
        found: dict[str, Any] = {name: _bound(text) if name in _BOUNDS else text for name, text in self.typed.items()}
        if "entity" in found:
            found["entity"] = _entities_named(page, found["entity"])
        return found | ({"status": self.status} if self.status else {})


def _entities_named(page: Page, text: str) -> list[object]:
    """By address, or else by key or by any part of a label."""
    with suppress(LedgerError):
        return [page.sdk.schema.address_of(text)]
    hits = search(page.all_sources.frame, text, MOST_ENTITIES + 1)
    if len(hits) > MOST_ENTITIES:
        raise over_limit(f"The search for {shown(text)}", MOST_ENTITIES, "entities", "Give more of the name.")
    return [hit.ref for hit in hits]


def _bound(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise invalid_argument(f"{shown(text)} is not a confidence.", "Give a number from 0 to 1.", text) from None
