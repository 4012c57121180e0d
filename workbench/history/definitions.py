"""Changes to what the data means: the schema, the rules, their policies and the named views."""

from dataclasses import dataclass

from ledger_core import Entry, Query
from ledger_core.log.records import SystemType
from ledger_core.schema.changes import schema_changes
from ledger_core.schema.json_form import schema_from_json
from ledger_core.schema.model import Schema
from workbench.ledgers.pages import Page
from workbench.ledgers.paging import first_page
from workbench.rules.differences import Line, differences

PAGE_SIZE = 20
SHOWN_LINES = 30
_TYPES = Query(
    [SystemType.SCHEMA, SystemType.RULE_SET, SystemType.RULE_SET_RETIRED, SystemType.REVIEW_POLICY, SystemType.VIEW]
)


@dataclass(frozen=True, slots=True)
class Redefinition:
    entry: Entry
    sentences: list[str]
    lines: list[Line]
    """Of a rule set, the lines that were added or removed."""


def redefinitions(page: Page, after: int, before: int) -> tuple[list[Redefinition], int | None]:
    """Newest first, and where the next page starts."""
    before = min(before, page.number("before") or before)
    found = page.sdk.events.read(_TYPES, after=after, before=before, limit=PAGE_SIZE + 1, backwards=True)
    listed, onward = first_page(found, PAGE_SIZE, lambda entry: entry.id)
    return [_described(page, entry) for entry in listed], onward


def _described(page: Page, entry: Entry) -> Redefinition:
    data, sdk = entry.data, page.sdk
    if entry.type == SystemType.SCHEMA:
        earlier = sdk.events.read(Query([SystemType.SCHEMA]), before=entry.id, limit=1, backwards=True)
        old = next((schema_from_json(item.data["schema"]) for item in earlier), Schema())
        changes = schema_changes(old, schema_from_json(data["schema"]), lambda *_: False)
        return Redefinition(entry, [change.description for change in changes], [])
    if entry.type == SystemType.RULE_SET:
        text = sdk.rules.get(data["name"], data["version"] - 1).text if data["version"] > 1 else ""
        lines = [line for line in differences(text, data["text"]) if line.change]
        more = [f"{len(lines) - SHOWN_LINES:,} more lines differ."] if len(lines) > SHOWN_LINES else []
        return Redefinition(entry, more, lines[:SHOWN_LINES])
    return Redefinition(entry, [data["reason"]] if data.get("reason") else [], [])
