"""Entries in words, as rows of HTML. All that came from the log is escaped here."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from html import escape
from typing import Any

import msgspec

from ledger_core.audit.findings import Listed
from ledger_core.audit.histories import History
from ledger_core.audit.report.files import attached
from ledger_core.audit.report.pages import row
from ledger_core.audit.scopes import short_time
from ledger_core.log.records import RETRACT, Record
from ledger_core.review.shared_proofs import SUMS_FROM
from ledger_core.rules.proofs import Premise, Proof
from ledger_core.values import times

_SHOWN_CHARS = 2_000
_DEEPEST_INDENT = 20
_VERBS = {"create": "created", "set": "set", "add": "added", "remove": "ended", "delete": "deleted"}
_VERDICTS = {
    "accept": "accepted",
    "approve": "gave a first approval",
    "reject": "rejected",
    "close": "closed for a rival",
    "undo": "undid a decision",
    "keep": "kept without support",
}

label = lru_cache(maxsize=1024)(escape)
"""For text that repeats."""


def text(value: str | None) -> str:
    if not value:
        return "" if value is None else '<span class="muted">empty text</span>'
    if len(value) > _SHOWN_CHARS:
        return f'{escape(value[:_SHOWN_CHARS])}<span class="muted">… ({len(value):,} characters in the log)</span>'
    return escape(value, quote=False)


@lru_cache(maxsize=1024)
def field(predicate: str) -> str:
    return escape(predicate.rpartition(":")[2].replace("_", " "))


@lru_cache(maxsize=1024)
def moment(instant: int) -> str:
    return short_time(times.to_text(instant)).removesuffix(" 00:00:00")


@lru_cache(maxsize=1024)
def actor_name(actor: str) -> str:
    return escape(actor.partition("\0")[2])


def _period(claim: Record) -> str:
    return moment(claim.start) if claim.valid_to is None else f"{moment(claim.start)} until {moment(claim.valid_to)}"


def makers(history: History, credited: Mapping[int, str]) -> dict[int, str]:
    """By entry: its credit if it has one, and otherwise its actor."""
    actors = {record.id: actor_name(actor) for record, actor in zip(history.records, history.actors, strict=True)}
    return actors | {entry_id: label(words) for entry_id, words in credited.items()}


def state(history: History, unsupported: set[int], by: Mapping[int, str]) -> list[str]:
    return [
        f"<tr><td>{field(claim.type)}<td>{text(claim.text)}"
        f"{' <mark>no support</mark>' if claim.id in unsupported else ''}<td>{label(claim.source or '')}"
        f"{f', decision {claim.decision}' if claim.decision else ''}<td>{by[claim.id]}"
        f"<td>{_period(claim)}<td>{claim.id}\n"
        for claim in history.current
    ]


def timeline(history: History, by: Mapping[int, str]) -> list[str]:
    retracted = {record.retracts: record.id for record in history.records if record.kind == RETRACT}
    rows = []
    for record in history.records:
        if record.kind == RETRACT:
            what, valid = f"retracted entry {record.retracts}", ""
        else:
            what, valid = _claim(record), _period(record)
            if record.id in retracted:
                what = f"<del>{what}</del> <mark>retracted by {retracted[record.id]}</mark>"
        if record.reason:
            what += f"<br><i>{text(record.reason)}</i>"
        rows.append(
            f"<tr><td>{record.id}<td>{moment(record.time)}<td>{by[record.id]}<td>{what}{attached(record.meta)}"
            f"<td>{label(record.source or '')}<td>{valid}\n"
        )
    return rows


def _claim(claim: Record) -> str:
    words = _VERBS[claim.kind]
    if claim.kind not in ("create", "delete"):
        words += f" {field(claim.type)}" if claim.text is None else f" {field(claim.type)}: <b>{text(claim.text)}</b>"
    if claim.replaces:
        words += f", in place of entry {claim.replaces}"
    return f"{words}, by decision {claim.decision}" if claim.decision else words


def retraction(entry: Record, claim: Record, by: str) -> str:
    withdrawn = f"{claim.id}: {_claim(claim)}"
    return row(entry.id, withdrawn, text(entry.reason) + attached(entry.meta), by, moment(entry.time))


def envelope(content: str | None) -> str:
    return "deleted" if content is None else f"<pre>{text(msgspec.json.format(content, indent=2))}</pre>"


def entity(address: str, name: str | None) -> str:
    return f"<bdi>{escape(name)}</bdi> <span>{escape(address)}</span>" if name else f"<bdi>{escape(address)}</bdi>"


def unsupported(claim: Record) -> str:
    return row(f"{field(claim.type)}: <b>{text(claim.text)}</b>", claim.id, claim.decision, moment(claim.time))


def _fact(address: str, predicate: str, value: str, names: Mapping[str, str | None]) -> str:
    said = entity(value, names[value]) if names.get(value) else text(value)
    return f"{entity(address, names.get(address))}<br>{field(predicate)}: <b>{said}</b>"


def decision(entry_id: int, time: int, data: dict[str, Any], meta: str | None, names: Mapping[str, str | None]) -> str:
    about = _fact(data["entity"], data["predicate"], data["value"], names)
    if data["note"]:
        about += f"<br><i>{text(data['note'])}</i>"
    about += attached(meta)
    if SUMS_FROM in data:
        about += f"<br>The rows of its large sums are listed with decision {int(data[SUMS_FROM])}."
    if "proof" in data:
        lines = (
            f'<p style="margin-left:{2 * min(depth, _DEEPEST_INDENT)}ch">{escape(line)}'
            for depth, line in _proof_lines(Proof.from_json(data["proof"]))
        )
        about += f'<div class="proof">{"".join(lines)}</div>'
    verdict = escape(_VERDICTS.get(data["verdict"], data["verdict"])) + (" by policy" if data.get("policy") else "")
    if data.get("claim"):
        verdict += f", as claim {int(data['claim'])}"
    elif data["verdict"] == "keep":
        verdict = "gave a first approval for keeping it"
    elif data.get("deferral"):
        verdict = "undid a deferral"
    rule = escape(f"{data['rule_set']} v{data['version']}, run {data['run']}")
    return row(entry_id, moment(time), verdict, about, rule)


def _proof_lines(proof: Proof) -> Iterator[tuple[int, str]]:
    """Each derived fact with its rule and its premises beneath it, the first time that it appears."""
    yield 0, str(proof.root.conclusion)
    yield 1, f"by {' '.join(proof.root.rule.split())}"
    shown, stack = {0}, [(1, premise) for premise in reversed(proof.root.premises)]
    while stack:
        depth, premise = stack.pop()
        yield depth, _premise(premise)
        below = [inner for counted in premise.counted for inner in counted.premises]
        if premise.step is not None and premise.step not in shown:
            shown.add(premise.step)
            yield depth + 1, f"by {' '.join(proof.steps[premise.step].rule.split())}"
            below = list(proof.steps[premise.step].premises)
        stack += [(depth + 1, inner) for inner in reversed(below)]


def _premise(premise: Premise) -> str:
    if premise.kind == "condition":
        return f"{premise.text}, as {f' {premise.operator} '.join(map(str, premise.values))}"
    if premise.kind == "aggregate":
        return f"the {premise.operator} over {premise.count} is {premise.values[0]}"
    if premise.kind == "absence":
        return f"there is no {premise.fact}"
    return f"{premise.fact}, claim {', '.join(map(str, premise.claims))}" if premise.claims else str(premise.fact)


def candidate(item: Listed, names: Mapping[str, str | None]) -> str:
    status = label(item.status)
    if item.withheld:
        who = escape(f"{item.withheld.reviewer}, {short_time(item.withheld.recorded)}")
        status += f" ({who}; the proof lies outside the scope)<br><i>{text(item.withheld.note or None)}</i>"
    rule = escape(f"{item.rule_set}, run {item.run}")
    proposed = _fact(item.entity, item.field, item.value, names)
    return row(proposed, status, item.decision or "", f"{item.confidence:g}", rule)
