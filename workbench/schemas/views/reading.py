"""The schema, its versions and its downloads, as of the time bar's commit."""

from django.http import Http404, HttpResponse

from ledger_core.facts.summaries import headcounts
from ledger_core.facts.usage import claims_by_field
from ledger_core.schema.changes import schema_changes
from ledger_core.schema.json_form import schema_digest, schema_to_json
from ledger_core.schema.model import Schema
from ledger_core.schema.python_form import schema_to_python
from ledger_core.transactions.schemas import SchemaVersion
from workbench.accounts.access import Permission
from workbench.ledgers.downloads import json_download, text_download
from workbench.ledgers.pages import Page, ledger_page
from workbench.schemas.forms import type_words

_LISTED = 50


def _versions(page: Page) -> list[SchemaVersion]:
    return [version for version in page.sdk.schema_versions() if version.entry.id <= page.cut.last_id]


def _in_force(page: Page) -> Schema:
    if not page.choice.at:
        return page.cut.schema
    return every[-1].schema if (every := _versions(page)) else Schema()


@ledger_page(get=Permission.READ)
def schema(page: Page) -> HttpResponse:
    frame = page.cut.frame
    shown, counts, claims = _in_force(page), headcounts(frame, wait=False), claims_by_field(frame)
    entities = [
        {
            "entity": entity,
            "count": counts.get(entity.name),
            "identity": [(part, type_words(part.type)) for part in entity.identity],
            "fields": [(f, type_words(f.type_name), claims.get(entity.predicate(f.name))) for f in entity.fields],
        }
        for entity in shown.entities
    ]
    return page.render("schemas/schema.html", {"entities": entities, "digest": schema_digest(shown)})


@ledger_page(get=Permission.READ)
def versions(page: Page) -> HttpResponse:
    every = _versions(page)
    newest = min(len(every), (page.number("before") or len(every) + 1) - 1)
    rows = []
    for number in range(newest, max(newest - _LISTED, 0), -1):
        before = every[number - 2].schema if number > 1 else Schema()
        version = every[number - 1]
        rows.append((number, version, schema_changes(before, version.schema, lambda *_: False)))
    older = newest - _LISTED + 1 if newest > _LISTED else None
    return page.render("schemas/versions.html", {"rows": rows, "current": len(every), "older": older})


@ledger_page(get=Permission.READ)
def download(page: Page, form: str) -> HttpResponse:
    chosen, name = _in_force(page), f"{page.ledger.name}-schema"
    if (number := page.number("version")) is not None:
        if not 1 <= number <= len(every := _versions(page)):
            raise Http404
        chosen, name = every[number - 1].schema, f"{name}-{number}"
    if form == "py":
        return text_download(f"{name.replace('-', '_')}.py", schema_to_python(chosen), "text/x-python")
    return json_download(name, schema_to_json(chosen))
