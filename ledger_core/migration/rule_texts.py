"""Carrying rule sets across a migration. Every version is carried, so that accepted facts keep their support."""

import json
import re
from contextlib import suppress

from ledger_core.errors import LedgerError, suggestion
from ledger_core.migration.findings import Finding, MigrationReport
from ledger_core.migration.plans import Plan, ReplaceRules
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.records import RuleSet
from ledger_core.rules.program import compile_rules
from ledger_core.rules.syntax import parse

_TOKEN = re.compile(r'//[^\n]*|(?P<text>"(?:\\.|[^"\\\n])*")|(?P<name>[^\W\d]\w*:[^\W\d]\w*)')
_GONE = "_dropped"


def renamed(plan: Plan, text: str) -> str:
    """A dropped field gets a name that no schema has, so that it cannot be mistaken for a later one."""

    def token(found: re.Match[str]) -> str:
        if found["name"]:
            return plan.predicate(found[0]) or found[0].replace(":", f":{_GONE}_")
        with suppress(ValueError):
            if found["text"] and (address := plan.tag(written := json.loads(found[0]))) != written:
                return json.dumps(address, ensure_ascii=False)
        return found[0]

    return _TOKEN.sub(token, text)


class RuleTexts:
    def __init__(self, plan: Plan, catalogue: Catalogue, report: MigrationReport) -> None:
        self._plan = plan
        self._report = report
        self._versions = catalogue.versions()
        self._newest = {item.name: item for item in self._versions}
        self._steps = {step.rule_set: step for step in plan.steps if isinstance(step, ReplaceRules)}
        self.texts = {item.id: renamed(plan, item.text) for item in self._versions}
        """By the id of the entry that saved each version."""
        self.reads: set[str] = set()
        """The predicates that replacements read. Every past schema version must have them."""
        self.retired: dict[str, list[int]] = {}

        for name, step in self._steps.items():
            if name not in self._newest:
                report.add(
                    Finding("rules", step.number, f"There is no rule set {name}.", suggestion(name, self._newest))
                )
            elif step.text is not None:
                self.texts[self._newest[name].id] = step.text
            elif live := [item.version for item in self._versions if item.name == name and not item.retired]:
                self.retired[name] = live
        for item in self._versions:
            self._mend(item)
        for item in self._versions:
            self._check(item)

    def _fault(self, item: RuleSet) -> LedgerError | None:
        try:
            program = compile_rules(
                self.texts[item.id], self._plan.after, item.name, lambda used: self.texts[self._newest[used].id]
            )
        except LedgerError as error:
            return error
        if item.name in self._steps:
            self.reads |= program.reads | {clause.proposes or "" for clause in program.proposals}
        return None

    def _uses(self, item: RuleSet) -> set[str]:
        """The rule sets that its old text or its new one uses."""
        uses = set(parse(item.text, item.name).uses)
        with suppress(LedgerError):
            uses.update(parse(self.texts[item.id], item.name).uses)
        return uses

    def _mend(self, item: RuleSet) -> None:
        step = self._steps.get(item.name)
        if (step or item.retired) and self._fault(item):
            inert = "".join(f"// {line}\n" for line in item.text.splitlines())
            self.texts[item.id] = inert if step is None or step.text is None else step.text

    def _check(self, item: RuleSet) -> None:
        what = f"Version {item.version} of the rule set {item.name}"
        if parse(item.text, item.name).uses.keys() < self._uses(item):
            message = f"{what} would use a rule set that it did not use, so its runs could not be read."
            remedy = "Paste those rules into the replacement, or save a new version after the migration."
            self._report.add(Finding("rules", None, message, remedy, item.id, item.name))
        elif error := self._fault(item):
            remedy = "Add a replace_rules or a retire_rules step for it."
            self._report.add(
                Finding("rules", None, f"{what} would not run: {error.details[0]}", remedy, item.id, item.name)
            )
        elif self.texts[item.id] != item.text:
            step = self._steps.get(item.name)
            how = "is replaced" if step and step.text else "becomes a comment, and its accepted facts lose support"
            how = "takes the new names" if self.texts[item.id] == renamed(self._plan, item.text) else how
            self._report.add(Finding("rules", None, f"{what} {how}.", entry=item.id, value=item.name), accepted=True)
