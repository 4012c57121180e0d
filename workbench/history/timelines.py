"""One entity: its current values, and its timeline."""

from dataclasses import dataclass
from itertools import groupby

from django.http import Http404, HttpResponse

from ledger_core import Entry, Ref, Snapshot
from ledger_core.facts.snapshots import Supply
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page

PAGE_SIZE = 100


@dataclass(frozen=True)
class FieldRow:
    name: str
    supplies: tuple[Supply, ...]
    dissent: tuple[Entry, ...]
    """What the sources that disagree say instead."""


def _field_rows(page: Page, ref: Ref) -> list[FieldRow]:
    if (snapshot := page.cut.get(ref)) is None:
        return []
    disagreements, rows = Snapshot.disagreements(snapshot), []
    for item in page.cut.schema.entity(ref.entity).fields:
        others = tuple(entry for entry in disagreements.get(item.name, ()) if entry.value != snapshot[item.name])
        rows.append(FieldRow(item.name, Snapshot.provenance(snapshot, item.name), others))
    return rows


@ledger_page(get=Permission.READ)
def entity(page: Page) -> HttpResponse:
    ref = page.cut.schema.parse_ref(page.request.GET.get("ref", ""))
    history, referrers = page.cut.history(ref), page.cut.referrers(ref)
    if not history and not referrers and not page.sdk.history(ref):
        raise Http404
    before = page.number("before")
    older = [entry for entry in reversed(history) if before is None or entry.id < before]
    shown, fields = older[:PAGE_SIZE], _field_rows(page, ref)
    referring = [page.cut.schema.ref_at(item.__address__) for item, _ in zip(referrers, range(PAGE_SIZE), strict=False)]
    claims = {entry.id: entry for entry in history}
    current = [claim for row in fields for supply in row.supplies for claim in supply.claims]
    page.labels.load([ref, *referring, *(entry.value for entry in (*shown, *current))])
    context = {
        "ref": ref,
        "label": page.labels.of(ref),
        "fields": fields,
        "unsupported": set(page.cut.unsupported(current)),
        "commits": [
            [(entry, claims.get(entry.retracts or 0)) for entry in group]
            for _, group in groupby(shown, lambda e: e.seq)
        ],
        "retracted": {entry.retracts for entry in history},
        "before": shown[-1].id if len(older) > PAGE_SIZE else None,
        "referrers": referring,
    }
    return page.render("history/entity.html", context)
