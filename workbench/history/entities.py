"""The table of the entities of one type."""

from itertools import islice

from django.http import HttpResponse

from ledger_core.facts.snapshots import ref_of
from ledger_core.values.text import checked_text
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page

PAGE_SIZE = 50


@ledger_page(get=Permission.READ)
def entities(page: Page) -> HttpResponse:
    schema, frame, query = page.cut.schema, page.cut.frame, page.request.GET
    if not schema.entities:
        return page.render("history/entities.html")
    entity = schema.entity(query.get("type") or schema.entities[0].name)
    states = list(islice(frame.existing(entity, checked_text(query.get("after", "")), PAGE_SIZE + 1), PAGE_SIZE + 1))
    fields = [item for item in entity.fields if item is not entity.label_field]
    snapshots = [frame.snapshot(state) for state in states[:PAGE_SIZE]]
    rows = [(ref_of(snapshot), [snapshot[item.name] for item in fields]) for snapshot in snapshots]
    for state in states:
        page.labels.learn(state)
    page.labels.load(value for _, values in rows for value in values)
    after = rows[-1][0].address if len(states) > PAGE_SIZE else None
    return page.render("history/entities.html", {"entity": entity, "fields": fields, "rows": rows, "after": after})
