"""The filters of the table of entities, from the address."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import cast

from ledger_core import LedgerError
from ledger_core.errors import invalid_argument, over_limit, shown
from ledger_core.facts.frame import Frame
from ledger_core.facts.listing import Filter, Test
from ledger_core.rules.arguments import from_words
from ledger_core.schema.model import EntityDef
from ledger_core.values.conversions import from_text
from ledger_core.values.folding import folded
from ledger_core.values.text import checked_text
from workbench.ledgers.cuts import with_zone
from workbench.ledgers.pages import QUERY_CHARS, Page

MOST_FILTERS = 8
TESTS = {"contains": "contains", "is": "is", "set": "is set", "unset": "is not set"}
_ONLY_WHOLE = ("ref", "bool", "blob", "bytes")
"""The types of which no part can be asked for."""


@dataclass(frozen=True, slots=True)
class TypedFilter:
    field: str
    test: str
    text: str

    def parsed(self, frame: Frame, entity: EntityDef) -> Filter:
        try:
            return self._parsed(frame, entity)
        except LedgerError as error:
            raise error.at(f"The filter on {shown(self.field)}") from None

    def _parsed(self, frame: Frame, entity: EntityDef) -> Filter:
        predicate, text = frame.schema.predicate(self.field, entity), checked_text(self.text, QUERY_CHARS)
        kind = predicate.field.type
        if self.test not in TESTS:
            raise invalid_argument(f"{shown(self.test)} is no test.", f"Use one of: {', '.join(TESTS)}.")
        if self.test != "is":
            return Filter(predicate, cast(Test, self.test), folded(text))
        if predicate.field.target:
            value = from_words(text, predicate.field.type_name, frame)
        else:
            value = from_text(kind, with_zone(text) if kind == "instant" else text)
        return Filter(predicate, "is", frame.schema.encode(predicate, value))


def typed_filters(page: Page, entity: EntityDef) -> list[TypedFilter]:
    """A row of the form that was left blank is none."""
    found = []
    for name, test, text in zip_longest(*map(page.request.GET.getlist, ("field", "test", "text")), fillvalue=""):
        whole = name in entity.field_named and entity.field_named[name].type in _ONLY_WHOLE
        test = "is" if not test or (whole and test == "contains") else test
        if name and (text.strip() or test not in ("is", "contains")):
            found.append(TypedFilter(name, test, text))
    if len(found) > MOST_FILTERS:
        raise over_limit("The table", MOST_FILTERS, "filters", "Remove some.")
    return found
