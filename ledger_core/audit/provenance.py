"""provenance.json: the log in W3C PROV-JSON."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import msgspec

from ledger_core.audit.spools import Spool
from ledger_core.audit.tally import source_file
from ledger_core.log.records import RETRACT, CommitRecord, Record, SystemType
from ledger_core.review.shared_proofs import SUMS_FROM
from ledger_core.rules.proofs import Proof
from ledger_core.values.times import to_text

_SECTIONS = (
    *("entity", "activity", "agent", "wasGeneratedBy", "wasInvalidatedBy", "used"),
    *("wasAssociatedWith", "wasInformedBy", "wasDerivedFrom"),
)
_encode = msgspec.json.Encoder().encode


def _of_type(name: str) -> dict[str, str]:
    return {"$": name, "type": "xsd:QName"}


_CLAIM, _REVISION = _of_type("lw:Claim"), _of_type("prov:Revision")


class Provenance:
    """Claims, files and rule versions are entities; commits, runs and decisions are activities."""

    def __init__(self, origin: str) -> None:
        self._prefixes = {"log": f"urn:{origin.replace('/', ':')}:", "lw": "urn:ledger-workbench:terms:"}
        self._sections = {name: Spool() for name in _SECTIONS}
        self._relations = 0
        self._agents: dict[str, str] = {}
        self._files: dict[str, str] = {}
        self._rule_versions: dict[tuple[str, int], str] = {}
        self._commit = self._agent = ""

    def _add(self, section: str, name: str, attributes: dict[str, Any]) -> None:
        self._sections[section].write(f',\n"{name}":{_encode(attributes).decode()}')

    def _relate(self, section: str, **roles: Any) -> None:
        self._relations += 1
        self._add(section, f"_:r{self._relations}", {f"prov:{role}": item for role, item in roles.items()})

    def _activity(self, name: str, kind: str, time: int, attributes: dict[str, Any]) -> None:
        self._add("activity", name, {"prov:type": _of_type(kind), "prov:endTime": to_text(time), **attributes})
        self._relate("wasAssociatedWith", activity=name, agent=self._agent)

    def begin(self, commit: CommitRecord) -> None:
        self._commit, self._agent = f"log:commit-{commit.seq}", _agent(commit.actor_id)
        self._agents[commit.actor_id] = commit.actor_name
        self._activity(self._commit, "lw:Commit", commit.time, {})
        if source := source_file(commit):
            self._files.setdefault(*source)
            self._relate("used", activity=self._commit, entity=f"log:file-{source[0]}")

    def add_entry(self, record: Record) -> None:
        name = f"log:entry-{record.id}"
        if record.kind == RETRACT:
            ending = {"prov:entity": f"log:entry-{record.retracts}", "prov:activity": self._commit}
            self._add("wasInvalidatedBy", name, ending | {"lw:reason": record.reason or ""})
            return
        claim = {"prov:type": _CLAIM, "lw:kind": record.kind, "lw:entity": record.entity, "lw:field": record.type}
        if (text := record.text) is not None:
            claim["prov:value"] = text
        if record.source is not None:
            claim["lw:source"] = record.source
        self._add("entity", name, claim)
        maker = self._commit if record.decision is None or record.replaces else f"log:entry-{record.decision}"
        self._sections["wasGeneratedBy"].write(
            f',\n"_:g{record.id}":{{"prov:entity":"{name}","prov:activity":"{maker}"}}'
        )
        if record.replaces:
            self._relate(
                "wasDerivedFrom", generatedEntity=name, usedEntity=f"log:entry-{record.replaces}", type=_REVISION
            )

    def add_event(self, record: Record) -> None:
        name, data = f"log:entry-{record.id}", record.data
        if record.type == SystemType.RULE_SET:
            self._rule_versions[data["name"], data["version"]] = name
            label = f"{data['name']}, version {data['version']}"
            self._add("entity", name, {"prov:type": _of_type("prov:Plan"), "prov:label": label})
            self._relate("wasGeneratedBy", entity=name, activity=self._commit)
        elif record.type == SystemType.RUN:
            self._activity(name, "lw:Run", record.time, {"lw:digest": data["digest"]})
            for version in sorted({**data["uses"], data["rule_set"]: data["version"]}.items()):
                self._relate("used", activity=name, entity=self._rule_versions[version])
        elif record.type == SystemType.DECISION:
            self._add_decision(name, record.time, data)
        elif record.type == SystemType.BRANCH and data["state"] == "merged":
            for author in data["authors"]:
                self._associate(self._commit, author["id"], author["name"], "lw:drafter")

    def _associate(self, activity: str, actor_id: str, name: str, role: str) -> None:
        self._agents.setdefault(actor_id, name)
        self._relate("wasAssociatedWith", activity=activity, agent=_agent(actor_id), role=_of_type(role))

    def _add_decision(self, name: str, time: int, data: dict[str, Any]) -> None:
        said = {"verdict": "verdict", "entity": "entity", "field": "predicate", "value": "value", "note": "note"}
        attributes = {f"lw:{term}": data[key] for term, key in said.items()}
        if policy := data.get("policy"):
            self._add(
                "activity", name, {"prov:type": _of_type("lw:Decision"), "prov:endTime": to_text(time), **attributes}
            )
            self._associate(name, policy["set_by_id"], policy["set_by"], "lw:policySetter")
        else:
            self._activity(name, "lw:Decision", time, attributes)
        followed = None if data.get("deferral") else data.get("follows")
        for earlier in filter(None, (data["run"], followed, data.get("seconds"), data.get(SUMS_FROM))):
            self._relate("wasInformedBy", informed=name, informant=f"log:entry-{earlier}")
        for premise in Proof.from_json(data["proof"]).claims if "proof" in data else ():
            used = f"log:entry-{premise}"
            self._relate("used", activity=name, entity=used)
            if data.get("claim"):
                self._relate(
                    "wasDerivedFrom", generatedEntity=f"log:entry-{data['claim']}", usedEntity=used, activity=name
                )

    def pieces(self) -> Iterator[bytes]:
        for actor_id, name in self._agents.items():
            self._add("agent", _agent(actor_id), {"prov:label": name, "lw:actor": actor_id})
        for blob, name in self._files.items():
            self._add("entity", f"log:file-{blob}", {"prov:type": _of_type("lw:File"), "prov:label": name})
        yield b'{"prefix":' + _encode(self._prefixes)
        for section, spool in self._sections.items():
            pieces = spool.pieces()
            if first := next(pieces, None):
                yield f',\n"{section}":{{'.encode() + first[1:]
                yield from pieces
                yield b"}"
        yield b"}\n"

    def close(self) -> None:
        for spool in self._sections.values():
            spool.close()


def _agent(actor_id: str) -> str:
    return f"log:actor-{sha256(actor_id.encode()).hexdigest()[:20]}"
