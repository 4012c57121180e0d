"""The query builder: entries by type, tag and data."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import or_

from django.http import HttpResponse, QueryDict

from ledger_core import LedgerError, Query
from ledger_core.errors import over_limit
from ledger_core.facts import journal
from ledger_core.log.records import SystemType
from ledger_core.schema.model import Schema
from ledger_core.values.conversions import from_text
from ledger_core.values.json import canonical_json
from ledger_core.values.text import checked_text
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.ledgers.paging import first_page

PAGE_SIZE = 50
ALTERNATIVES = 5
DATA_FIELDS = 5


@dataclass(frozen=True)
class Alternative:
    """One box of the builder, as it was typed."""

    types: list[str]
    tags: list[str]
    data: list[tuple[str, str]]

    @classmethod
    def read(cls, query: QueryDict, number: int) -> "Alternative":
        types, tags, keys, values = (query.getlist(f"{name}{number}") for name in ("type", "tag", "key", "value"))
        pairs = zip(keys, values + [""] * len(keys), strict=False)
        return cls(_filled(types), _filled(tags), [(key.strip(), text) for key, text in pairs if key.strip()])

    def __bool__(self) -> bool:
        return bool(self.types or self.tags or self.data)

    def queries(self, schema: Schema) -> Iterator[Query]:
        """A box has no types for its values, so `7` finds both the number and the text."""
        if len(self.data) > DATA_FIELDS:
            raise over_limit("The query", DATA_FIELDS, "data fields in one box", "Remove some.")
        readings = [self._readings(schema, checked_text(key), checked_text(text)) for key, text in self.data]
        for values in product(*readings):
            yield Query(self.types, self.tags, dict(zip((key for key, _ in self.data), values, strict=True)))

    def _readings(self, schema: Schema, key: str, text: str) -> list[object]:
        found: dict[str, object] = {repr(text): text}
        with suppress(ValueError, RecursionError, LedgerError):
            canonical_json(parsed := json.loads(text))
            found[repr(parsed)] = parsed
        for name, predicate in schema.predicates.items() if key == "value" else ():
            if name in self.types or not self.types:
                with suppress(LedgerError):
                    schema.encode(predicate, typed := from_text(predicate.field.type, text))
                    found[repr(typed)] = typed
        return list(found.values())


def _filled(texts: list[str]) -> list[str]:
    return [text.strip() for text in texts if text.strip()]


@ledger_page(get=Permission.READ)
def query(page: Page) -> HttpResponse:
    schema, error, found = page.cut.schema, None, []
    boxes = [box for number in range(ALTERNATIVES) if (box := Alternative.read(page.request.GET, number))]
    end = page.cut.last_id + 1
    try:
        wanted = reduce(or_, (item for box in boxes for item in box.queries(schema))) if boxes else None
        before = min(end, page.number("before") or end)
        found = list(page.sdk.events.read(wanted, before=before, limit=PAGE_SIZE + 1, backwards=True))
    except LedgerError as refusal:
        error = refusal
    listed, onward = first_page(found, PAGE_SIZE, lambda entry: entry.id)
    rows = journal.with_targets(page.cut.frame, listed)
    page.will_show(entry for row in rows for entry in row)
    context = {
        "boxes": [*boxes, Alternative([], [], [])][:ALTERNATIVES],
        "types": [*schema.predicates, *(entity.exists for entity in schema.entities), *SystemType],
        "rows": rows,
        "before": onward,
        "error": error,
    }
    return page.render("history/log/query.html", context, status_of(error) if error else 200)
