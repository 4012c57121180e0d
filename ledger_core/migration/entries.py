"""Each leaf of the old log as the new log will hold it, at the same position."""

from collections.abc import Iterator
from dataclasses import replace as with_changes
from typing import Any

from msgspec.structs import replace

from ledger_core.facts.frame import Frame
from ledger_core.log.records import EVENT, RETRACT, CommitRecord, Record, SystemType
from ledger_core.log.streams import batches
from ledger_core.migration.imports import import_under, tag_under
from ledger_core.migration.plans import Plan, retraction_of
from ledger_core.migration.proofs import conclusion_under, proof_under
from ledger_core.migration.rule_texts import RuleTexts
from ledger_core.review.records import candidate_id, candidate_tag
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Conclusion
from ledger_core.schema.json_form import schema_digest, schema_from_json, schema_to_json
from ledger_core.schema.model import Schema
from ledger_core.storage.log import PAGE
from ledger_core.storage.queue import QueueFilter, QueueTables
from ledger_core.transactions.named_blobs import blobs_named
from ledger_core.transactions.signing import GENESIS_ID
from ledger_core.values.json import canonical_json, frozen_json

Data = dict[str, Any]


class Translator:
    def __init__(self, plan: Plan, head: Frame, rules: RuleTexts, genesis: Data) -> None:
        self._plan = plan
        self._head = head
        self._rules = rules
        self._genesis = genesis
        self._candidates: dict[str, str] = {}
        for row in QueueTables(head.window.log.database).every(QueueFilter()):
            if new := conclusion_under(plan, Conclusion(row.entity, row.predicate, row.value)):
                self._candidates[row.id] = candidate_id(new)
        self._candidate_tags = {candidate_tag(old): candidate_tag(new) for old, new in self._candidates.items()}

    def leaves(self) -> Iterator[tuple[Record | CommitRecord, bytes]]:
        log = self._head.window.log
        for some in batches(log.leaves(self._head.window.commit), PAGE):
            retracted = [leaf.item.retracts for leaf in some if isinstance(leaf.item, Record) and leaf.item.retracts]
            claims = {claim.id: claim for claim in log.records(retracted)} if retracted else {}
            for leaf in some:
                if isinstance(old := leaf.item, CommitRecord):
                    yield old, leaf.salt
                else:
                    yield self.entry(old, claims.get(old.retracts or 0)) or self._dropped(old), leaf.salt

    def entry(self, old: Record, retracted: Record | None) -> Record | None:
        if old.kind == RETRACT:
            return retraction_of(old, retracted and self._plan.claim(retracted))
        if old.kind != EVENT:
            return self._plan.claim(old)
        data = self._data(old)
        if data is None:
            return None
        tags = old.tags and canonical_json(list(dict.fromkeys(map(self._tag, frozen_json(old.tags)))))
        return replace(old, value=canonical_json(data) if data else old.value, tags=tags)

    def _dropped(self, old: Record) -> Record:
        """It keeps the place, so that every other entry keeps its id."""
        data = {"kind": old.kind, "type": old.type, "blobs": sorted(blobs_named(old, self._plan.before))}
        return Record(
            EVENT, SystemType.DROPPED.value, value=canonical_json(data), id=old.id, seq=old.seq, time=old.time
        )

    def _tag(self, tag: str) -> str:
        return self._candidate_tags.get(tag) or tag_under(self._plan, tag)

    def _data(self, old: Record) -> Data | None:
        """Empty if it stays as it is, and None if the entry is dropped."""
        if old.id == GENESIS_ID:
            return self._genesis
        match old.type:
            case SystemType.SCHEMA:
                schema = self._past_schema(schema_from_json(old.data["schema"]), old.id)
                return {"digest": schema_digest(schema), "schema": schema_to_json(schema)}
            case SystemType.RULE_SET:
                return {**old.data, "text": self._rules.texts[old.id]}
            case SystemType.IMPORT:
                return import_under(self._plan, old.data)
            case SystemType.DECISION:
                return self._decision(old.data)
            case SystemType.DEFERRAL:
                new = self._candidates.get((data := old.data)["candidate"])
                return {**data, "candidate": new} if new else None
        return {}

    def _decision(self, data: Data) -> Data | None:
        new = conclusion_under(self._plan, Conclusion(data["entity"], data["predicate"], data["value"]))
        if new is None:
            return None
        proof = {"proof": proof_under(self._plan, Proof.from_json(data["proof"])).to_json()} if "proof" in data else {}
        return {**data, **new._asdict(), "candidate": candidate_id(new), **proof}

    def _past_schema(self, past: Schema, entry_id: int) -> Schema:
        """The new schema, less the fields and types that did not exist yet."""
        plan = self._plan
        if entry_id == self._head.window.commit.schema:
            return plan.after
        fields = {plan.predicate(name) for name in past.predicates} | self._rules.reads
        kept = [
            with_changes(e, fields=tuple(f for f in e.fields if e.predicate(f.name) in fields))
            for e in plan.after.entities
        ]
        names = {plan.entity(entity.name) for entity in past.entities} | {f.target for e in kept for f in e.fields}
        names |= {e.name for e in kept if any(name.startswith(e.prefix + ":") for name in self._rules.reads)}
        return Schema(
            with_changes(e, label=e.label if e.label in e.field_named else None) for e in kept if e.name in names
        )

    def is_legible(self, new: Record) -> bool:
        """An entity that the log has never mentioned has no place in a step that changes identities."""
        addresses = filter(None, (new.entity, new.target))
        return all(self._plan.after.parse_ref(address).address == address for address in addresses)
