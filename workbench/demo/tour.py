"""Three things to try on the demo ledger."""

from workbench.demo import register
from workbench.ledgers.pages import Page


def suggestions(page: Page) -> list[tuple[str, str, str]]:
    """For each: a title, a sentence, and a link. Other ledgers have none."""
    if page.ledger.description != register.DESCRIPTION:
        return []
    sdk = page.sdk
    mistake = sdk.history(sdk.ref("Company", code=register.WRONGLY_LISTED), "flag")[0]
    return [
        (
            "Read a timeline",
            "Two sources disagree about this company. See who said what, and in which file and row.",
            page.url("history:entity", ref=sdk.ref("Company", code=register.SHOWCASE).address),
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
