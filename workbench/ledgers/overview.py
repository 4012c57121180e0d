"""A ledger's first page."""

from django.http import HttpResponse

from ledger_core import ImportReport
from ledger_core.facts import journal, summaries
from workbench.accounts.access import Permission
from workbench.demo import tour
from workbench.ledgers.activity_chart import activity_chart
from workbench.ledgers.models import LostCommit
from workbench.ledgers.pages import Page, ledger_page
from workbench.packages.assurance import assurance
from workbench.review.lost import lost_in_the_cut

LATEST_COMMITS = 5


@ledger_page(get=Permission.READ)
def overview(page: Page) -> HttpResponse:
    cut = page.cut
    deliveries = page.sdk.imports.all(before=cut.last_id + 1)
    commits = journal.commits_before(cut.frame, None, LATEST_COMMITS)
    page.will_show(item.lead for item in commits)
    awaiting = page.queue.count(status="awaiting")
    context = {
        "pending": page.waiting - awaiting,
        "awaiting": awaiting,
        "lost": lost_in_the_cut(page),
        "deriving": page.here(derive=1),
        "chart": activity_chart(page),
        "types": list(summaries.headcounts(cut.frame, wait=False).items()),
        "sources": _latest_of_each_source(deliveries, cut.seq),
        "report": next(iter(deliveries), None),
        "commits": commits,
        "assurance": assurance(page),
        "suggestions": [] if page.is_past else tour.suggestions(page),
    }
    return page.render("ledgers/overview.html", context)


def _latest_of_each_source(deliveries: list[ImportReport], seq: int) -> list[ImportReport]:
    standing = (report for report in deliveries if report.undone is None or report.undone.seq > seq)
    latest = {(item.source, item.entity): item for item in sorted(standing, key=lambda r: (r.valid_from, r.seq))}
    return [latest[key] for key in sorted(latest)]


@ledger_page(post=Permission.ADMINISTER)
def dismiss_lost_commits(page: Page) -> HttpResponse:
    LostCommit.objects.filter(ledger=page.ledger.live).delete()
    return page.redirect("ledgers:overview")
