"""One entity: its current values, their lanes, its timeline, its files and what refers to it."""

from bisect import bisect_right
from itertools import groupby
from typing import Any

from django.http import HttpResponse

from ledger_core import Entry, ErrorCode, LedgerError, Query, Ref
from ledger_core.errors import shown
from ledger_core.facts import listing
from ledger_core.facts.biographies import Biography, TimelineFilter
from ledger_core.facts.naming import name_of
from workbench.accounts.access import Permission
from workbench.history.edit_forms import ATTACHMENT
from workbench.history.lane_chart import lane_chart
from workbench.history.supplies import field_rows
from workbench.ledgers.pages import Page, ledger_page

PAGE_SIZE = 50
REFERRERS = 20
FILES = 20
OFFERED = 200
"""How many sources or actors the timeline's filters list."""
NO_SOURCE = " "
"""In the filter it stands for the claims without one. No source is blank."""


def requested_ref(page: Page) -> Ref:
    if not (address := page.text("ref")):
        message = "The address names no entity."
        raise LedgerError(ErrorCode.NOT_FOUND, message, remedy="Find one with the search box.")
    return page.cut.schema.parse_ref(address)


@ledger_page(get=Permission.READ)
def entity(page: Page) -> HttpResponse:
    frame, ref = page.cut.frame, requested_ref(page)
    declared, biography = frame.schema.entity(ref.entity), Biography.of(frame, ref.address)
    if not biography.records and not _is_mentioned(page, ref):
        message = f"The ledger has never mentioned the {ref.entity} {shown(ref.key)}."
        raise LedgerError(ErrorCode.NOT_FOUND, message, remedy="Check the key, or find it with the search box.")
    state = biography.state(ref.address, frame.instant)
    name = name_of(frame, state, biography.records)
    page.labels.know({ref.address: name})
    fields = field_rows(page, state, (frame.schema.predicate(item.name, declared) for item in declared.fields))
    page.will_show(claim for row in fields for claim in row.claims)
    chart = lane_chart(page, ref, biography.lanes)
    listed = next((lane for lane in chart.lanes if lane.predicate == declared.exists), None) if chart else None
    context = {
        "ref": ref,
        "name": name,
        "label": page.labels.of(ref),
        "fields": fields,
        "chart": chart,
        "listed": [period for period in reversed(listed.periods) if not period.retracted] if listed else [],
        "listed_earlier": listed and listed.unlisted,
        "direct": page.can["write"] and not page.sdk.settings.require_branches,
        "files": _files(page, ref),
        "files_shown": FILES,
        "referrers": _referrers(page, ref),
        **_timeline(page, biography),
    }
    return page.render("history/entity.html", context)


def _is_mentioned(page: Page, ref: Ref) -> bool:
    """At any commit, as a subject or as a value."""
    mentions = Query(tags=[ref]) | Query(data={"value": ref})
    return bool(list(page.sdk.events.read(mentions, limit=1))) or any(
        draft.text == ref.address for draft in page.cut.frame.window.drafts
    )


def _timeline(page: Page, biography: Biography) -> dict[str, Any]:
    field, source, actor = (page.text(name) or None for name in ("field", "source", "actor"))
    wanted = TimelineFilter(field, "" if source == NO_SOURCE else source, actor)
    passing, before = biography.timeline(wanted), page.number("before")
    start = 0 if before is None else bisect_right(passing, -before, key=lambda record: -record.id)
    records = passing[start : start + PAGE_SIZE]
    targets = [biography.by_id[record.retracts] for record in records if record.retracts]
    entries = {entry.id: entry for entry in page.cut.frame.entries([*records, *targets])}
    page.will_show(entries.values())
    rows = [(entries[record.id], entries.get(record.retracts or 0)) for record in records]
    return {
        "biography": biography,
        "commits": [list(group) for _, group in groupby(rows, key=lambda row: row[0].seq)],
        "before": records[-1].id if start + PAGE_SIZE < len(passing) else None,
        "passing": len(passing),
        "hidden": len(biography.records) - len(passing),
        "is_filtered": wanted != TimelineFilter(),
        "field_options": sorted(biography.predicates.items()),
        "source_options": [(name or NO_SOURCE, name, count) for name, count in biography.sources.most_common(OFFERED)],
        "actor_options": sorted(biography.actors.items(), key=lambda actor: actor[1])[:OFFERED],
    }


def _files(page: Page, ref: Ref) -> list[Entry]:
    query = Query(types=[ATTACHMENT], tags=[ref])
    return list(page.sdk.events.read(query, before=page.cut.last_id + 1, limit=FILES, backwards=True))


def _referrers(page: Page, ref: Ref) -> list[tuple[listing.Referrers, list[Ref]]]:
    found = listing.referrers(page.cut.frame, ref.address, REFERRERS)
    for state in (state for group in found for state in group.states):
        page.labels.learn(state)
    return [(group, [page.cut.schema.ref_at(state.address) for state in group.states]) for group in found]
