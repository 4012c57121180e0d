"""Reading rule sets, runs and decisions back from the log, and compiling the rules that they name."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from ledger_core.errors import ErrorCode, LedgerError, shown, suggestion
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import Record, SystemType
from ledger_core.review.records import Decision, ReviewPolicy, RuleSet, Run, rule_set_tag
from ledger_core.rules.program import Program, compile_rules
from ledger_core.schema.model import Schema
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.text import checked_label


class Catalogue:
    """One serves a ledger for good. It remembers only what can never change."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.run = lru_cache(maxsize=256)(self._run)
        self.program_of = lru_cache(maxsize=64)(self._program_of)

    def entries(self, records: Iterable[Record]) -> list[Entry]:
        return self.ledger.log.entries(list(records), self.ledger.last_seen_schema)

    def versions(self, name: str | None = None) -> list[RuleSet]:
        """Oldest first."""
        tags = [] if name is None else [rule_set_tag(checked_label(name, "The rule set's name"))]
        entries = self.entries(self.ledger.system_records(SystemType.RULE_SET, SystemType.RULE_SET_RETIRED, tags=tags))
        every = [(entry, entry.record.data) for entry in entries]
        retired = {(data["name"], version) for _, data in every for version in data.get("versions", ())}
        return [
            RuleSet(entry.id, *key, data["text"], entry.actor, entry.time, key in retired)
            for entry, data in every
            if entry.type == SystemType.RULE_SET and (key := (data["name"], data["version"]))
        ]

    def rule_set(self, name: str, version: int | None = None) -> RuleSet:
        """The newest version, unless one is named."""
        found = [item for item in self.versions(name) if version in (None, item.version)]
        if not found:
            what = f"rule set {shown(name)}" if version is None else f"version {version} of {shown(name)}"
            remedy = suggestion(name, {item.name for item in self.versions()})
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no {what}.", value=name, remedy=remedy)
        return found[-1]

    def live(self, name: str, version: int | None = None) -> RuleSet:
        found = self.rule_set(name, version)
        if found.retired:
            message = f"Version {found.version} of {name} is retired."
            raise LedgerError(ErrorCode.RULE_RETIRED, message, value=name, remedy="Save a new version.")
        return found

    def compile(self, text: str, name: str, schema: Schema) -> tuple[Program, dict[str, int]]:
        """With the newest version of each rule set that it uses, and those versions."""
        uses: dict[str, int] = {}

        def library(used: str) -> str:
            found = self.live(used)
            uses[used] = found.version
            return found.text

        return compile_rules(text, schema, name, library), uses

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

    def runs(self, name: str | None = None, limit: int | None = None) -> list[Run]:
        """Newest first."""
        tags = [] if name is None else [rule_set_tag(name)]
        records = self.ledger.system_records(SystemType.RUN, tags=tags, limit=limit, backwards=True)
        return [Run.of(entry) for entry in self.entries(records)]

    def decision(self, decision_id: int) -> Decision:
        return Decision(self._system_entry(decision_id, SystemType.DECISION))

    def decisions(self, tags: Iterable[str] = (), last: int | None = None, limit: int | None = None) -> list[Decision]:
        """Newest first."""
        bound = self.ledger.log.head().last_id if last is None else last
        records = self.ledger.system_records(SystemType.DECISION, tags=tags, last=bound, limit=limit, backwards=True)
        return [Decision(entry) for entry in self.entries(records)]

    def policy(self, name: str) -> tuple[ReviewPolicy, Entry | None]:
        """With the entry that set it."""
        record = self.ledger.last_system_record(SystemType.REVIEW_POLICY, tags=[rule_set_tag(name)])
        if record is None:
            return ReviewPolicy(), None
        return ReviewPolicy(**record.data["policy"]), self.entries([record])[0]
