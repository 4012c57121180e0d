"""The rule set that a page is about, as the time bar has it."""

from dataclasses import dataclass
from typing import Any

from ledger_core.review.records import RuleSet
from ledger_core.review.trials import Trials
from workbench.ledgers.pages import Page


@dataclass(frozen=True)
class Opened:
    rules: Trials
    saved: RuleSet
    """The version in force."""
    later: bool
    """Whether it was first saved after the page's commit. Then `rules` are those of the present."""

    @property
    def context(self) -> dict[str, Any]:
        return {"saved": self.saved, "later": self.later}


def open_rule_set(page: Page, name: str) -> Opened:
    """With the versions that were recorded at the page's commit, so that a permalink keeps its answer."""
    then = page.sdk.rules.at(page.cut)
    rules = then if then.versions(name) else page.sdk.rules
    return Opened(rules, rules.get(name), rules is not then)
