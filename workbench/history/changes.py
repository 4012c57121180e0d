"""What differs between two cuts."""

from collections import Counter

from django.http import HttpResponse

from workbench.accounts.access import Permission
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.pages import Page, ledger_page

PAGE_SIZE = 50


@ledger_page(get=Permission.READ)
def changes(page: Page) -> HttpResponse:
    """The later side is the time bar's cut. The earlier one defaults to the moment before the last import."""
    query, earlier = page.request.GET, CutChoice.from_query(page.request.GET, "from_")
    if not (earlier.at or earlier.valid):
        last = next((report.seq for report in page.sdk.imports.all() if report.seq <= page.cut.seq), page.cut.seq)
        earlier = CutChoice(str(max(last - 1, 0)), "", earlier.view)
    old = earlier.resolve(page.sdk)
    every = list(old.diff(page.cut))
    kind, after = query.get("change", ""), query.get("after", "")
    chosen = [item for item in every if kind in ("", item.change) and item.ref.address > after]
    shown = chosen[:PAGE_SIZE]
    page.labels.load(v for item in shown for v in (item.ref, *(v for f in item.fields for v in (f.old, f.new))))
    counts = Counter(item.change for item in every)
    context = {
        "earlier": earlier,
        "old": old,
        "changes": shown,
        "kind": kind,
        "counts": [(name, counts[name]) for name in ("added", "removed", "changed")],
        "total": len(every),
        "after": shown[-1].ref.address if len(chosen) > PAGE_SIZE else None,
    }
    return page.render("history/changes.html", context)
