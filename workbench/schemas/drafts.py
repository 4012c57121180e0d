"""The migration plan that an administrator is putting together. It lies in their session until it is run."""

from collections.abc import Sequence

from ledger_core.schema.edits import Step
from workbench.ledgers.pages import Page


def _key(page: Page) -> str:
    """A plan speaks of one store's names, so it lapses when that store is succeeded."""
    return f"plan:{page.sdk.origin}"


def draft(page: Page) -> list[Step]:
    return list(page.request.session.get(_key(page), ()))


def keep_draft(page: Page, plan: Sequence[Step]) -> None:
    page.request.session[_key(page)] = list(plan)
