"""What differs between two cuts. The later one is the time bar's."""

from itertools import islice
from typing import Any

from django.http import HttpResponseBase

from ledger_core import LedgerError
from ledger_core.errors import invalid_argument, shown
from ledger_core.facts.comparisons import KINDS, Comparison
from ledger_core.facts.revised_periods import MOST_ENTITIES, RevisedPeriod, revised_periods
from workbench.accounts.access import Permission
from workbench.history import change_sides
from workbench.history.change_rows import rows_of
from workbench.history.definitions import redefinitions
from workbench.history.downloads import change_table
from workbench.ledgers.downloads import csv_download
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.ledgers.paging import first_page

PAGE_SIZE = 30
_TABS = {"": "Entities", "definitions": "Schema and rules", "documents": "Documents"}


@ledger_page(get=Permission.READ)
def changes(page: Page) -> HttpResponseBase:
    tab, kind = _one_of(page, "tab", *_TABS), _one_of(page, "change", "", *KINDS)
    context: dict[str, Any] = {
        "tabs": [(name, title, page.here(tab=name, after=None, before=None)) for name, title in _TABS.items()],
        "tab": tab,
        "kind": kind,
        "presets": change_sides.presets(page),
        "imports": change_sides.import_presets(page),
    }
    try:
        earlier = change_sides.earlier_side(page)
    except LedgerError as error:
        return page.render("history/changes.html", context | {"error": error}, status_of(error))
    page.pins = change_sides.pinned(earlier).to_query("from_")
    page.pins.pop("view", None)
    context |= {"earlier": earlier, "swapped": change_sides.swapped(earlier, page)}
    if tab == "definitions":
        context["definitions"], context["before"] = redefinitions(
            page, *change_sides.entries_between(earlier.cut, page.cut)
        )
    elif not tab:
        comparison = Comparison(earlier.cut.frame, page.cut.frame)
        if page.text("format") == "csv":
            name = f"{page.ledger.name}-changes-{earlier.cut.seq}-to-{page.cut.seq}"
            return csv_download(name, *change_table(earlier.cut, page.cut, comparison.changes(kind)))
        context |= _entities(earlier, page, comparison, kind)
    return page.render("history/changes.html", context)


def _one_of(page: Page, name: str, *allowed: str) -> str:
    if (text := page.text(name)) not in allowed:
        remedy = f"Leave it out, or use one of: {', '.join(filter(None, allowed))}."
        raise invalid_argument(f"The address gives {name} as {shown(text)}.", remedy)
    return text


def _entities(earlier: Page, page: Page, comparison: Comparison, kind: str) -> dict[str, Any]:
    """A large difference is counted by a second request, so that its first page need not wait."""
    counts = comparison.counts() if page.text("count") else comparison.quick_counts()
    found = comparison.changes(kind, page.text("after"), PAGE_SIZE + 1)
    listed, after = first_page(found, PAGE_SIZE, lambda change: change.ref.address)
    totals = {"": sum(counts.values()), **counts} if counts else dict.fromkeys(("", *KINDS))
    return {
        "changes": rows_of(earlier, page, listed),
        "kinds": [(name, total, page.here(change=name, after=None, count=None)) for name, total in totals.items()],
        "counting": None if counts else page.here(count=1),
        "revised": [] if kind or page.text("after") else _revised(earlier, page, nothing_listed=not listed),
        "after": after,
        "last_seq": max(earlier.cut.seq, page.cut.seq),
    }


def _revised(earlier: Page, page: Page, *, nothing_listed: bool) -> list[RevisedPeriod]:
    """For a small difference, or for the start of one that would otherwise seem to be none."""
    old, new = earlier.cut, page.cut
    if old.seq >= new.seq or not (nothing_listed or new.last_id - old.last_id <= MOST_ENTITIES):
        return []
    written = new.frame.window.index.written_between(old.last_id, new.last_id)
    return list(islice(revised_periods(old.frame, new.frame, written), PAGE_SIZE))
