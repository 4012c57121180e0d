"""The log: its commits, one commit, and one entry."""

from django.http import HttpResponse

from ledger_core.facts import journal
from workbench.accounts.access import Permission
from workbench.ledgers.downloads import text_download
from workbench.ledgers.pages import Page, ledger_page
from workbench.ledgers.paging import first_page

PAGE_SIZE = 50


@ledger_page(get=Permission.READ)
def commits(page: Page) -> HttpResponse:
    shown = journal.commits_before(page.cut.frame, page.number("before"), PAGE_SIZE)
    page.will_show(item.lead for item in shown)
    before = shown[-1].header.seq if shown and shown[-1].header.seq > 1 else None
    return page.render("history/log/commits.html", {"commits": shown, "before": before})


@ledger_page(get=Permission.READ)
def commit(page: Page, seq: int) -> HttpResponse:
    found, head = page.sdk.commit(seq), page.sdk.head()
    rest = found.entry_ids[max(0, (page.number("after") or 0) + 1 - found.entry_ids.start) :]
    ids, after = first_page(rest, PAGE_SIZE, int)
    rows = journal.with_targets(head.frame, list(journal.entries_by_id(head.frame, ids).values()))
    page.will_show(entry for row in rows for entry in row)
    merge = page.sdk.branches.merge_of(seq)
    context = {
        "commit": found,
        "authors": merge and [author["name"] for author in merge.data["authors"]],
        "rows": rows,
        "after": after,
        "is_last": seq == head.seq,
    }
    return page.render("history/log/commit.html", context)


@ledger_page(get=Permission.READ)
def entry(page: Page, entry_id: int) -> HttpResponse:
    found, head = page.sdk.entry(entry_id), page.sdk.head().frame
    proof = journal.inclusion(head, entry_id)
    if page.text("format") == "leaf":
        return text_download(f"entry-{entry_id}.json", proof.leaf, "application/json")
    [(_, target)] = journal.with_targets(head, [found])
    page.will_show([target or found])
    context = {
        "entry": found,
        "target": target,
        "retraction": journal.retraction_of(page.cut.frame, entry_id),
        "proof": proof,
        "leaf": proof.leaf.decode(),
    }
    return page.render("history/log/entry.html", context)
