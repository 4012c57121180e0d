"""How a decision is written into the log."""

import re
from typing import Any

import msgspec

from ledger_core import limits
from ledger_core.errors import invalid_argument
from ledger_core.log.entries import CLAIM_META_KEYS
from ledger_core.log.records import EVENT, Record, SystemType
from ledger_core.review.records import Decision, Verdict, candidate_tag, reviewer_tag
from ledger_core.review.shared_proofs import SUMS_FROM
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.drafts import Attribution, Meta
from ledger_core.values.json import canonical_float, canonical_json

_sorted_json = msgspec.json.Encoder(order="sorted").encode
_NEEDS_CARE = re.compile(r"[\U00010000-\U0010ffff]|\\u0000")
"""RFC 8785 sorts keys with such characters differently, and no ledger holds a NUL."""


def checked_meta(meta: Meta | None) -> str | None:
    """As JSON text. The keys that describe a claim have no meaning here."""
    rest = Attribution().overlaid(meta).rest
    if keys := sorted(CLAIM_META_KEYS.intersection(meta or ())):
        raise invalid_argument(f"A decision has no {keys[0]}.", "Leave that key out of meta.", keys[0])
    return rest


def add_decision(batch: Batch, data: dict[str, Any], meta: str | None = None) -> int:
    tags = sorted([data["entity"], candidate_tag(data["candidate"]), reviewer_tag(batch.actor)])
    text = _as_text({key: item for key, item in data.items() if item is not None})
    return batch.add(Record(EVENT, SystemType.DECISION.value, value=text, tags=canonical_json(tags), meta=meta))


def add_deferral(batch: Batch, candidate: str, note: str, meta: str | None) -> int:
    text = canonical_json({"candidate": candidate, "note": note})
    tags = canonical_json([candidate_tag(candidate), reviewer_tag(batch.actor)])
    return batch.add(Record(EVENT, SystemType.DEFERRAL.value, value=text, tags=tags, meta=meta))


def _as_text(data: dict[str, Any]) -> str:
    """What `canonical_json` gives, without its walk through the proof, which holds only text and small numbers."""
    text = _sorted_json({**data, "confidence": msgspec.Raw(canonical_float(float(data["confidence"])))}).decode()
    if len(text) > limits.JSON_CHARS or _NEEDS_CARE.search(text):
        return canonical_json(msgspec.to_builtins(data))
    return text


def sequel(earlier: Decision, verdict: Verdict, note: str) -> dict[str, Any]:
    """The data of a decision about an earlier one."""
    its_own = ("proof", SUMS_FROM, "policy", "claim", "also_proposed_by")
    carried = {key: item for key, item in earlier.entry.record.data.items() if key not in its_own}
    return carried | {"verdict": verdict, "note": note, "follows": earlier.id}
