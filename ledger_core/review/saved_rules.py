"""Reading what the log holds about rule sets: their versions, policies and runs."""

from ledger_core.review.catalogue import Catalogue, Retirement
from ledger_core.review.records import ReviewPolicy, RuleSet, Run


class SavedRules:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._ledger = catalogue.ledger

    def get(self, name: str, version: int | None = None) -> RuleSet:
        """By default the version in force, which is the newest that is not retired; if all are, the newest."""
        return self._catalogue.rule_set(name, version)

    def in_force(self, name: str) -> RuleSet:
        """The same, but RULE_RETIRED if all are retired."""
        return self._catalogue.live(name)

    def all(self) -> list[RuleSet]:
        """That version of each, by name."""
        return self._catalogue.rule_sets()

    def versions(self, name: str) -> list[RuleSet]:
        return self._catalogue.versions(name)

    def retirement(self, name: str, version: int) -> Retirement | None:
        """Who retired a version, when and why."""
        return self._catalogue.retirement(self.get(name, version).name, version)

    def dependents(self, name: str) -> list[RuleSet]:
        """The rule sets in force that use this one's named rules."""
        return self._catalogue.dependents(name)

    def policy(self, name: str) -> ReviewPolicy:
        return self._catalogue.policy(self.get(name).name)[0]

    def due_after_import(self) -> list[RuleSet]:
        return [item for item in self.all() if not item.retired and self.policy(item.name).run_after_import]

    def runs(self, name: str | None = None, *, limit: int | None = None, before: int | None = None) -> list[Run]:
        """Newest first. `before` is the id of a run."""
        return self._catalogue.runs(name, limit, before)
