"""The report's sections, filled as the log is read."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from html import escape

from ledger_core.audit import manifests
from ledger_core.audit.bags import PAYLOAD
from ledger_core.audit.findings import Findings
from ledger_core.audit.histories import History
from ledger_core.audit.manifests import FileNote, Heading
from ledger_core.audit.report import rows
from ledger_core.audit.report.files import Files
from ledger_core.audit.report.pages import Section, document, row
from ledger_core.audit.report.trail import ReportTrail
from ledger_core.audit.scopes import short_time
from ledger_core.audit.spools import Sorter
from ledger_core.audit.tables import File, retractions_in
from ledger_core.audit.tally import Tally
from ledger_core.documents.states import DocumentState
from ledger_core.log.records import CommitRecord, Record, SystemType

_SECTIONS = {
    "unsupported": (
        "Facts that lack support",
        "Accepted facts that are still current, though their rules no longer give them.",
        "Fact|Claim|Decision|Accepted",
    ),
    "state": (
        "State at the cut",
        'Each current value and the claim that supplies it. Also in <a href="facts.csv">facts.csv</a>.',
        "Field|Value|Source|By|Valid from|Claim",
    ),
    "timelines": (
        "Timelines",
        "Every claim and retraction, by entity, in the order in which it was recorded.",
        "Entry|Recorded|By|What|Source|Valid from",
    ),
    "retractions": (
        "Retractions",
        'Claims that were withdrawn as mistakes. Also in <a href="retractions.csv">retractions.csv</a>.',
        "Entry|Claim|Reason|By|Recorded",
    ),
    "decisions": (
        "Decisions by reviewer",
        'Each with the proof that it was made on. Also in <a href="decisions.csv">decisions.csv</a>.',
        "Entry|Recorded|Verdict|Fact and proof|Rules",
    ),
    "candidates": (
        "Candidates",
        "What the rules proposed, and where each proposal stood at the cut.",
        "Proposed fact|Status|Decision|Confidence|Rules",
    ),
    "documents": (
        "Documents",
        'Each as it stood at the cut. Also in <a href="documents.jsonl">documents.jsonl</a>.',
        "Document|Content|Last revision",
    ),
    "revisions": (
        "Document revisions",
        "In the order in which they were recorded. Their content is in the log.",
        "Entry|Document|Change|Hash|By|Recorded",
    ),
    "rules": ("Rules", "The versions of the rule sets.", "Rule set|Text|By|Recorded"),
    "files": (
        "Source files",
        "Imported and attached files. The package names each by its SHA-256.",
        "File|Type|It supports|SHA-256",
    ),
}
_LEFT_OUT_IF_EMPTY = ("candidates", "documents", "revisions", "rules", "files")
_NAME_CHARS = 200
_PARTIAL = (
    '<p class="notice">This is part of a ledger: the scope, the evidence for its accepted facts, and whatever retracts,'
    " ends or supersedes those claims. Other entities appear only as far as they are such evidence."
    " That nothing was left out rests on the signer's word.</p>"
)


class Report:
    def __init__(self, heading: Heading, tally: Tally) -> None:
        self._heading = heading
        self._tally = tally
        self._finished: list[File] = []
        self._sections = {name: Section(name, *about, self._finished) for name, about in _SECTIONS.items()}
        self._by_reviewer = Sorter()
        self._reviewers: dict[str, str] = {}
        self._names: dict[str, str | None] = {}
        """The labels of the entities that decisions and candidates mention, once their histories have been read."""
        self._totals: Counter[str] = Counter()
        self._trail = ReportTrail()
        self._files = Files()
        self.close = self._by_reviewer.close

    def add_leaf(self, item: Record | CommitRecord) -> None:
        self._files.add(item, self._tally.schema)
        if isinstance(item, CommitRecord):
            self._trail.add_commit(item)

    def add_event(self, record: Record, commit: CommitRecord) -> None:
        self._trail.add_event(record, commit.actor)
        if record.type == SystemType.DECISION:
            data, reviewer, name = record.data, commit.actor_id, commit.actor_name
            if policy := data.get("policy"):
                reviewer, name = f"entry {policy['id']}", f"The policy that {policy['set_by']} set"
            self._reviewers[reviewer] = name
            self._mention(data["entity"], data["predicate"], data["value"])
            self._by_reviewer.add(
                reviewer, (record.id, record.time, record.value, record.meta), len(record.value or "")
            )
        elif record.type == SystemType.DOCUMENT:
            said = [escape(record.data[name]) for name in ("id", "type", "hash")]
            shown = row(record.id, *said, escape(commit.actor_name), rows.moment(record.time))
            self._sections["revisions"].add([shown], f"entry {record.id}")
        elif record.type == SystemType.RULE_SET:
            data = record.data
            name = escape(f"{data['name']} v{data['version']}")
            cells = name, f"<pre>{escape(data['text'])}</pre>", escape(commit.actor_name), rows.moment(record.time)
            self._sections["rules"].add([row(*cells)], data["name"])

    def _mention(self, address: str, name: str, value: str) -> None:
        self._names[address] = None
        if (predicate := self._tally.schema.predicates.get(name)) and predicate.field.target:
            self._names[value] = None

    def expect(self, findings: Findings) -> None:
        """Before the first history."""
        for item in findings.candidates:
            self._mention(item.entity, item.field, item.value)

    def add_document(self, document: str, state: DocumentState) -> None:
        self._files.describe(document, state.envelope)
        self._sections["documents"].add([row(escape(document), rows.envelope(state.text), state.entry)], document)

    def add_history(self, history: History, unsupported: set[int]) -> None:
        address, sections = history.address, self._sections
        group = rows.entity(address, name := self._name(history))
        if address in self._names:
            self._names[address] = name
        self._totals["facts"] += len(history.current)
        self._totals["entities"] += 1
        makers = rows.makers(history, self._trail.credits(history))
        sections["state"].add(rows.state(history, unsupported, makers), address, group)
        sections["timelines"].add(rows.timeline(history, makers), address, group)
        for retraction, claim, _ in retractions_in(history):
            sections["retractions"].add([rows.retraction(retraction, claim, makers[retraction.id])], address, group)
        for claim in history.records if unsupported else ():
            if claim.id in unsupported:
                sections["unsupported"].add([rows.unsupported(claim)], address, group)

    def _name(self, history: History) -> str | None:
        entity = self._tally.schema.entity_at(history.address)
        naming = entity.label_field and entity.predicate(entity.label_field.name)
        name = next((claim.text for claim in history.current if claim.type == naming), None)
        return name and name[:_NAME_CHARS]

    def finished_pages(self) -> Iterator[File]:
        while self._finished:
            yield self._finished.pop(0)

    def remaining_pages(self, findings: Findings, blobs: set[str], notes: Mapping[str, FileNote]) -> Iterator[File]:
        sections = self._sections
        for reviewer, decisions in self._by_reviewer.chunks():
            name = self._reviewers[reviewer]
            shown = [
                rows.decision(entry, time, json.loads(data), meta, self._names) for entry, time, data, meta in decisions
            ]
            sections["decisions"].add(shown, name, rows.entity(reviewer, name))
            yield from self.finished_pages()
        for item in findings.candidates:
            sections["candidates"].add([rows.candidate(item, self._names)], item.entity)
            yield from self.finished_pages()
        for shown_file, name in self._files.rows(self._tally, blobs, notes):
            sections["files"].add([shown_file], name)
        for name in _LEFT_OUT_IF_EMPTY:
            if sections[name].is_empty:
                del sections[name]
        parts = "".join(section.close() for section in sections.values())
        yield from self.finished_pages()
        title = f"Audit package of {self._heading.title}"
        yield manifests.REPORT, document(title, self._summary(title, findings) + parts + self._how_to_verify())

    def _summary(self, title: str, findings: Findings) -> str:
        heading, counts, cut = self._heading, self._tally.counts, self._heading.cut
        facts = {
            "Scope": ", ".join(heading.scope.addresses) or str(heading.scope),
            "As recorded at": f"commit {cut.seq}, {short_time(cut.time)} UTC",
            "Valid at": f"{short_time(cut.valid_at)} UTC",
            "Asked for by": heading.requested_by.name,
            "Ledger": heading.ledger,
        }
        figures = {
            "entities": self._totals["entities"],
            "current facts": self._totals["facts"],
            **{name: counts[name] for name in ("claims", "retractions", "decisions", "commits")},
            "without support": len(findings.unsupported),
        }
        links = [*((name, item.title) for name, item in self._sections.items()), ("verify", "How to verify")]
        return "".join(
            [
                f'<h1>{escape(title)}</h1><p class="muted">All times are in UTC.</p><nav aria-label="Contents">',
                *(f'<a href="#{name}">{words}</a>' for name, words in links),
                '</nav><h2 id="summary">Summary</h2><dl>',
                *(f"<dt>{name}<dd>{escape(said)}" for name, said in facts.items()),
                '</dl><ul class="tiles">',
                *(f"<li><b>{figure:,}</b>{name}" for name, figure in figures.items()),
                "</ul>" if heading.scope.whole else "</ul>" + _PARTIAL,
                self._migration(),
            ]
        )

    def _migration(self) -> str:
        lineage = self._tally.lineage
        if not lineage.predecessor:
            return ""
        said = (
            f"Up to commit {lineage.replayed}, this ledger was replayed from {escape(lineage.predecessor)} by a"
            " migration, and it shows that past under the new names."
        )
        if lineage.needs_predecessor(self._heading.scope.whole):
            link = f'<a href="{manifests.PREDECESSOR}{PAYLOAD}{manifests.REPORT}">the package of its predecessor</a>'
            said += f" The decisions of that time are proved in {link}, under the old ones."
        return f'<p class="notice">{said}</p>'

    def _how_to_verify(self) -> str:
        return (
            '<h2 id="verify">How to verify</h2><p>This page proves nothing by itself. Get the verifier key from the'
            " ledger's owner, by another route than this package, and run the command below. It needs no server,"
            " database or network.</p><pre>workbench verify PACKAGE.zip --key VERIFIER_KEY</pre>"
            f"<p>The package says that this key signed it:</p><pre>{escape(self._heading.key)}</pre>"
            "<p>Keep the file <code>checkpoint</code>. With a later package, add <code>--since checkpoint</code> to"
            " prove that nothing recorded up to this cut was changed.</p>"
        )
