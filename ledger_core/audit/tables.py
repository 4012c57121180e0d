"""The tables and the extracts of a package. A verifier makes them again from the log, so they depend on no more."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec

from ledger_core.audit.bags import PAYLOAD
from ledger_core.audit.histories import History
from ledger_core.audit.manifests import DOCUMENTS, LOG
from ledger_core.audit.spools import CsvSpool, Spool
from ledger_core.audit.verdicts import broken
from ledger_core.documents.states import DocumentState
from ledger_core.log.records import RETRACT, CommitRecord, Record, SystemType
from ledger_core.review.shared_proofs import SUMS_FROM
from ledger_core.schema.model import Schema
from ledger_core.values.times import to_text

File = tuple[str, Iterator[bytes] | list[bytes]]

_FACTS = "entity field value claim source valid_from valid_to recorded commit decision"
_RETRACTIONS = "retraction claim entity field kind value reason actor_id actor recorded commit"
_DECISIONS = "decision verdict entity field value rule_set version run claim note reviewer_id reviewer recorded"
_NUMERIC = ("int", "float", "decimal")
_NEEDS_GUARD = re.compile(r"['\t\r]|\s*[=+\-@＝＋－＠]")


def inert(text: str) -> str:
    """Part of the format, since a verifier compares bytes. So it must not follow the importer's conventions."""
    return "'" + text if not text[:1].isalnum() and _NEEDS_GUARD.match(text) else text


def json_line(item: object) -> str:
    return msgspec.json.encode(item, order="sorted").decode() + "\n"


class Tables:
    def __init__(self, package_format: int) -> None:
        self._format = package_format
        self.lowest_format = 1
        """2 once a policy is named as a reviewer, where format 1 names whoever ran the rules."""
        self._facts, self._retractions = CsvSpool(_FACTS), CsvSpool(_RETRACTIONS)
        self._decisions = CsvSpool(_DECISIONS)
        self._lines = {name: Spool() for name in ("rules.jsonl", "runs.jsonl", "proofs.jsonl", DOCUMENTS)}
        self._texts: dict[str, bytes] = {}
        self._numeric: set[str] = set()

    def use(self, schema: Schema) -> None:
        self._numeric = {name for name, item in schema.predicates.items() if item.field.type in _NUMERIC}

    def _cell(self, predicate: str, text: str | None) -> str:
        return text or "" if predicate in self._numeric else inert(text or "")

    def add_event(self, record: Record, commit: CommitRecord) -> None:
        data: Any = record.data
        stamp = {"id": record.id, "actor_id": commit.actor_id, "actor": commit.actor_name}
        stamp["recorded"] = to_text(record.time)
        if record.type == SystemType.SCHEMA:
            self._texts[f"schemas/{record.id}.json"] = msgspec.json.format(json_line(data["schema"])).encode() + b"\n"
        elif record.type == SystemType.RULE_SET:
            self._texts[name := f"rules/{record.id}.dl"] = data["text"].encode()
            described = {"name": data["name"], "version": data["version"], "file": name}
            self._lines["rules.jsonl"].write(json_line(described | stamp))
        elif record.type == SystemType.RUN:
            self._lines["runs.jsonl"].write(json_line(data | stamp))
        elif record.type == SystemType.DECISION:
            what = inert(data["entity"]), inert(data["predicate"]), self._cell(data["predicate"], data["value"])
            how = inert(data["rule_set"]), data["version"], data["run"], data.get("claim"), inert(data["note"])
            who = inert(commit.actor_id), inert(commit.actor_name), stamp["recorded"]
            if self._format > 1 and (policy := data.get("policy")):
                self.lowest_format = 2
                who = f"policy:{policy['id']}", f"the policy that {policy['set_by']} set", stamp["recorded"]
            self._decisions.add_rows([(record.id, inert(data["verdict"]), *what, *how, *who)])
            if "proof" in data:
                self._lines["proofs.jsonl"].write(
                    json_line({"decision": record.id} | {key: data[key] for key in ("proof", SUMS_FROM) if key in data})
                )

    def add_document(self, document: str, state: DocumentState) -> None:
        described = {"id": document, "entry": state.entry, "hash": str(state.head), "envelope": state.text}
        self._lines[DOCUMENTS].write(json_line(described))

    def add_history(self, history: History) -> None:
        address, cell = inert(history.address), self._cell
        self._facts.add_rows(
            [
                (
                    address,
                    claim.type,
                    cell(claim.type, claim.text),
                    claim.id,
                    claim.source and inert(claim.source),
                    to_text(claim.start),
                    None if claim.valid_to is None else to_text(claim.valid_to),
                    to_text(claim.time),
                    claim.seq,
                    claim.decision,
                )
                for claim in history.current
            ]
        )
        for retraction, claim, actor in retractions_in(history):
            what = address, claim.type, claim.kind, cell(claim.type, claim.text)
            who = *map(inert, actor.split("\0", 1)), to_text(retraction.time), retraction.seq
            self._retractions.add_rows([(retraction.id, claim.id, *what, inert(retraction.reason or ""), *who)])

    def _spools(self) -> dict[str, Spool]:
        tables = {"facts.csv": self._facts, "retractions.csv": self._retractions, "decisions.csv": self._decisions}
        return {**tables, **self._lines}

    def files(self) -> Iterator[File]:
        yield from ((name, spool.pieces()) for name, spool in self._spools().items())
        yield from ((name, [text]) for name, text in self._texts.items())

    def close(self) -> None:
        for spool in self._spools().values():
            spool.close()


def retractions_in(history: History) -> Iterator[tuple[Record, Record, str]]:
    """Each with the claim that it withdraws, and its actor."""
    if found := [index for index, record in enumerate(history.records) if record.kind == RETRACT]:
        claims = {record.id: record for record in history.records if record.kind != RETRACT}
        for index in found:
            retraction = history.records[index]
            claim = claims.pop(retraction.retracts or 0, None)
            if claim is None or claim.id > retraction.id or claim.type != retraction.type:
                raise broken(PAYLOAD + LOG, f"entry {retraction.id} retracts no earlier claim of its entity")
            yield retraction, claim, history.actors[index]
