"""The table of the entities of one type."""

from typing import Any, NamedTuple

from django.http import HttpResponseBase

from ledger_core import LedgerError, Ref
from ledger_core.facts import listing, summaries
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.snapshots import field_value
from ledger_core.schema.model import EntityDef, Predicate
from workbench.accounts.access import Permission
from workbench.history.downloads import entity_table
from workbench.history.entity_filters import TESTS, TypedFilter, typed_filters
from workbench.history.supplies import values_without_support
from workbench.ledgers.cuts import whole_number
from workbench.ledgers.downloads import csv_download
from workbench.ledgers.pages import Page, ledger_page, status_of

PAGE_SIZE = 50
DEFAULT_COLUMNS = 8
_NUMERIC = ("int", "float", "decimal")


class Cell(NamedTuple):
    value: Any
    numeric: bool
    lost: int | None
    """A claim behind it that lacks support."""


@ledger_page(get=Permission.READ)
def entities(page: Page) -> HttpResponseBase:
    schema, frame = page.cut.schema, page.cut.frame
    if not schema.entities:
        return page.render("history/entities.html")
    entity = schema.entity(page.text("type") or schema.entities[0].name)
    typed, found, error = typed_filters(page, entity), listing.Listing([], None), None
    offered = [schema.predicate(item.name, entity) for item in entity.fields if item is not entity.label_field]
    chosen = [item for item in offered if item.field.name in page.request.GET.getlist("column")]
    # A page that ended early, with few matches, goes on asking for the rows that it still has room for.
    wanted = whole_number(page.request.headers.get("Rows-Wanted", ""))
    size = min(wanted or PAGE_SIZE, PAGE_SIZE)
    try:
        filters = [item.parsed(frame, entity) for item in typed]
        if page.text("format") == "csv":
            left_out = {item.field.name for item in offered if chosen and item not in chosen}
            fields = [item for item in entity.fields if item.name not in left_out]
            table = entity_table(page.cut, entity, fields, filters, names=bool(page.text("names")))
            return csv_download(f"{page.ledger.name}-{entity.prefix}-commit-{page.cut.seq}", *table)
        found = listing.page(frame, entity, filters, page.text("after"), size)
    except LedgerError as refusal:
        error = refusal
    columns = chosen or offered[:DEFAULT_COLUMNS]
    context = {
        "entity": entity,
        "types": list(summaries.headcounts(frame, wait=False).items()),
        "filters": [*typed, TypedFilter("", "contains", "")],
        "tests": TESTS,
        "offered": offered,
        "columns": columns,
        "chosen": chosen,
        "has_links": any(item.field.target for item in chosen or offered),
        "rows": _rows(page, entity, found.states, columns),
        "numeric": _NUMERIC,
        "room": size - len(found.states),
        "page_size": PAGE_SIZE,
        "continued": wanted is not None,
        "after": found.resume,
        "error": error,
    }
    return page.render("history/entities.html", context, status_of(error) if error else 200)


def _rows(
    page: Page, entity: EntityDef, states: list[EntityState], columns: list[Predicate]
) -> list[tuple[Ref, list[Cell]]]:
    schema, lost = page.cut.schema, values_without_support(page, states)
    rows = []
    for state in states:
        page.labels.learn(state)
        values = (field_value(schema, item.name, item.field, state.texts(item.name, item.multi)) for item in columns)
        cells = [
            Cell(
                None if value == frozenset() else value,
                item.field.type in _NUMERIC,
                lost.get((state.address, item.name)),
            )
            for item, value in zip(columns, values, strict=True)
        ]
        rows.append((entity.ref_at(state.address), cells))
    page.labels.load(cell.value for _, cells in rows for cell in cells)
    return rows
