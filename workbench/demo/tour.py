"""Three things to try on the demo ledger."""

from workbench.demo import register
from workbench.ledgers.pages import Page
from workbench.schemas.forwarding import todays_name


def suggestions(page: Page) -> list[tuple[str, str, str]]:
    """For each: a title, a sentence, and a link. Other ledgers have none."""
    if page.ledger.description != register.DESCRIPTION:
        return []
    sdk = page.ledger.store_of(1)  # A migration may have changed the names since, but no entry's id.
    mistake = sdk.history(sdk.ref("Company", code=register.WRONGLY_LISTED), "flag")[0]
    showcase = sdk.ref("Company", code=register.SHOWCASE).address
    return [
        (
            "Read a timeline",
            "Two sources disagree about this company. See who said what, and in which file and row.",
            page.url("history:entity", ref=todays_name(page.ledger.stores(), showcase)),
        ),
        (
            "Review a proposed fact",
            "A rule proposes each company's ultimate parent. Check its proof, then accept or reject it.",
            page.url("review:queue"),
        ),
        (
            "Follow a retraction",
            "A company was put on a watchlist by mistake. See which accepted facts fell with it.",
            page.url("history:chain", mistake.id),
        ),
    ]
