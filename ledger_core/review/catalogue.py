"""Reading rule sets, runs and decisions back from the log, and compiling the rules that they name."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import groupby
from operator import attrgetter

from ledger_core.errors import ErrorCode, LedgerError, shown, suggestion
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record, SystemType
from ledger_core.review.records import Decision, ReviewPolicy, RuleSet, Run, candidate_tag, rule_set_tag
from ledger_core.rules.program import Program, compile_rules, with_used
from ledger_core.rules.proofs import Proof
from ledger_core.rules.syntax import parse
from ledger_core.schema.model import Schema
from ledger_core.storage.log import END
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.text import checked_label


@dataclass(frozen=True, slots=True)
class Retirement:
    id: int
    actor: Actor
    time: datetime
    reason: str


def _preferred(versions: list[RuleSet]) -> RuleSet:
    return max(versions, key=lambda item: (not item.retired, item.version))


class Catalogue:
    """One serves a ledger for good. It remembers only what can never change."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._last = END
        self.run = lru_cache(maxsize=256)(self._run)
        self._compiled = lru_cache(maxsize=32)(self._compile)
        self.whole_proof = lru_cache(maxsize=32)(self._whole_proof)
        self.program_of = lru_cache(maxsize=64)(self._program_of)
        ledger.log.on_setback.append(lambda _: self._forget())

    def _forget(self) -> None:
        for remembered in (self.run, self._compiled, self.whole_proof, self.program_of):
            remembered.cache_clear()

    def until(self, last_id: int) -> "Catalogue":
        """One that knows of no rule set, retirement, run or policy after an entry. It shares what this remembers."""
        earlier = copy(self)
        earlier._last = last_id
        return earlier

    def entries(self, records: Iterable[Record]) -> list[Entry]:
        return self.ledger.log.entries(list(records), self.ledger.last_seen_schema)

    def versions(self, name: str | None = None) -> list[RuleSet]:
        """Oldest first."""
        tags = [] if name is None else [rule_set_tag(checked_label(name, "The rule set's name"))]
        kinds = (SystemType.RULE_SET, SystemType.RULE_SET_RETIRED)
        entries = self.entries(self.ledger.system_records(*kinds, tags=tags, last=self._last))
        every = [(entry, entry.record.data) for entry in entries]
        retired = {(data["name"], version) for _, data in every for version in data.get("versions", ())}
        return [
            RuleSet(entry.id, *key, data["text"], entry.actor, entry.time, key in retired)
            for entry, data in every
            if entry.type == SystemType.RULE_SET and (key := (data["name"], data["version"]))
        ]

    def rule_set(self, name: str, version: int | None = None) -> RuleSet:
        """The version that is named; or else the one in force, or the newest if all are retired."""
        found = [item for item in self.versions(name) if version in (None, item.version)]
        if not found:
            what = f"rule set {shown(name)}" if version is None else f"version {version} of {shown(name)}"
            remedy = suggestion(name, {item.name for item in self.versions()})
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no {what}.", value=name, remedy=remedy)
        return _preferred(found)

    def rule_sets(self) -> list[RuleSet]:
        """One version of each, chosen in the same way, by name."""
        by_name = groupby(sorted(self.versions(), key=attrgetter("name")), key=attrgetter("name"))
        return [_preferred(list(versions)) for _, versions in by_name]

    def in_force(self, name: str) -> RuleSet | None:
        """The newest version that is not retired."""
        return next((item for item in reversed(self.versions(name)) if not item.retired), None)

    def retirement(self, name: str, version: int) -> Retirement | None:
        records = self.ledger.system_records(SystemType.RULE_SET_RETIRED, tags=[rule_set_tag(name)], last=self._last)
        entries = self.entries(record for record in records if version in record.data["versions"])
        return next((Retirement(item.id, item.actor, item.time, item.record.data["reason"]) for item in entries), None)

    def live(self, name: str, version: int | None = None) -> RuleSet:
        found = self.rule_set(name, version)
        if found.retired:
            message = f"Version {found.version} of {name} is retired."
            raise LedgerError(ErrorCode.RULE_RETIRED, message, value=name, remedy="Save a new version.")
        return found

    def compile(self, text: str, name: str, schema: Schema) -> tuple[Program, dict[str, int]]:
        """With the version in force of each rule set that it uses, and those versions."""
        uses: dict[str, int] = {}

        def library(used: str) -> str:
            found = self.live(used)
            uses[used] = found.version
            return found.text

        with_used(text, name, library)
        return self._compiled(text, name, schema, frozenset(uses.items())), uses

    def _compile(self, text: str, name: str, schema: Schema, uses: frozenset[tuple[str, int]]) -> Program:
        return compile_rules(text, schema, name, lambda used: self.rule_set(used, dict(uses)[used]).text)

    def dependents(self, name: str) -> list[RuleSet]:
        """The versions in force that use a rule set, directly or not."""
        others = [item for item in self.rule_sets() if not item.retired and item.name != name]
        uses = {item.name: parse(item.text, item.name).uses.keys() for item in others}
        reached = {name}
        while more := {user for user, used in uses.items() if used & reached} - reached:
            reached |= more
        return [item for item in others if item.name in reached]

    def broken_by(self, name: str, text: str, schema: Schema) -> list[str]:
        """The users of a rule set that would not pass their checks if it had this text."""
        broken = []
        for user in self.dependents(name):
            try:
                compile_rules(user.text, schema, user.name, lambda used: text if used == name else self.live(used).text)
            except LedgerError as error:
                if error.code != ErrorCode.INVALID_RULES:
                    raise
                broken.append(user.name)
        return broken

    def compile_versions(self, name: str, versions: Mapping[str, int], schema: Schema) -> Program:
        def text_of(used: str) -> str:
            return self.rule_set(used, versions[used]).text

        return compile_rules(text_of(name), schema, name, text_of)

    def _system_entry(self, entry_id: int, kind: SystemType) -> Entry:
        record = self.ledger.require(entry_id)
        if record.type != kind:
            message = f"Entry {entry_id} is not a {kind[1:]}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=entry_id, remedy="Check the id.")
        return self.entries([record])[0]

    def _run(self, run_id: int) -> Run:
        return Run.of(self._system_entry(run_id, SystemType.RUN))

    def _program_of(self, run_id: int) -> Program:
        run = self.run(run_id)
        return self.compile_versions(run.rule_set, run.versions, self.ledger.schema_at(self.ledger.commit(run.seq)))

    def frame_of(self, run: Run) -> Frame:
        return self.ledger.frame(run.seq, times.from_text(run.valid_at))

    def runs(self, name: str | None = None, limit: int | None = None, before: int | None = None) -> list[Run]:
        """Newest first."""
        tags = [] if name is None else [rule_set_tag(name)]
        last = self._last if before is None else min(before - 1, self._last)
        records = self.ledger.system_records(SystemType.RUN, tags=tags, last=last, limit=limit, backwards=True)
        return [Run.of(entry) for entry in self.entries(records)]

    def decision(self, decision_id: int) -> Decision:
        return Decision(self._system_entry(decision_id, SystemType.DECISION), self.whole_proof)

    def _whole_proof(self, decision_id: int) -> Proof:
        """That of a decision whose sums later ones share."""
        return Proof.from_json(self._system_entry(decision_id, SystemType.DECISION).record.data["proof"])

    def last_word(self, candidate: str) -> Decision | None:
        """A candidate's last decision, passing over those that leave the one before them standing."""
        tags = [candidate_tag(candidate)]
        for record in self.ledger.system_records(SystemType.DECISION, tags=tags, backwards=True):
            if not (decision := Decision(self.entries([record])[0], self.whole_proof)).is_aside:
                return decision
        return None

    def decisions(self, tags: Iterable[str] = (), last: int | None = None, limit: int | None = None) -> list[Decision]:
        """Newest first."""
        bound = self.ledger.log.head().last_id if last is None else last
        records = self.ledger.system_records(SystemType.DECISION, tags=tags, last=bound, limit=limit, backwards=True)
        return [Decision(entry, self.whole_proof) for entry in self.entries(records)]

    def policy(self, name: str) -> tuple[ReviewPolicy, Entry | None]:
        """With the entry that set it."""
        record = self.ledger.last_system_record(SystemType.REVIEW_POLICY, tags=[rule_set_tag(name)], last=self._last)
        if record is None:
            return ReviewPolicy(), None
        return ReviewPolicy(**record.data["policy"]), self.entries([record])[0]
