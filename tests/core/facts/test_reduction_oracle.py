"""Random histories against the five steps of the reduction, written out as plainly as they can be."""

import random
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import pytest

from ledger_core import View
from tests.models import Company

CODES, SOURCES, VALUES = "AB", [None, "s", "t"], ["x", "y", "z"]
DAYS = [datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days) for days in range(6)]


@dataclass(frozen=True)
class Claim:
    id: int
    order: int
    seq: int
    code: str
    kind: str
    field: str | None
    value: str | None
    source: str | None
    start: datetime
    end: datetime | None
    own_source: bool


def ends(ending, claim):
    if ending.own_source and ending.source != claim.source:
        return False
    return ending.kind == "delete" or (
        ending.kind == "remove" and ending.field == claim.field and ending.value in (None, claim.value)
    )


def naive(claims, retracted_at, code, seq, instant, sources):
    taken = [
        claim
        for claim in claims
        if claim.code == code
        and claim.seq <= seq < retracted_at.get(claim.id, seq + 1)
        and claim.start <= instant
        and (claim.end is None or instant < claim.end)
        and (sources is None or claim.source in sources)
    ]
    taken.sort(key=lambda claim: (claim.start, claim.order, claim.id))
    standing = [
        claim
        for index, claim in enumerate(taken)
        if claim.kind in ("create", "set", "add") and not any(ends(later, claim) for later in taken[index + 1 :])
    ]
    if not standing:
        return None
    names = [claim.value for claim in standing if claim.field == "name"]
    return (names[-1] if names else None), {claim.value for claim in standing if claim.field == "tag"}


def write_claim(sdk, rng):
    code, source, own = rng.choice(CODES), rng.choice(SOURCES), rng.random() < 0.5
    kind = rng.choice(["set", "set", "add", "add", "remove", "create", "delete"])
    field = {"set": "name", "add": "tag", "remove": rng.choice(["name", "tag"])}.get(kind)
    value = rng.choice(VALUES + [None] * (kind == "remove")) if field else None
    first, last = sorted(rng.sample(DAYS, 2))
    start, end = rng.choice([(None, None), (first, None), (first, None), (first, last)])
    own = own and kind in ("remove", "delete")
    arguments = [item for item in (field and f"company:{field}", sdk.ref(Company, code=code), value) if item]
    meta = {"source": source, "valid_from": start, "valid_to": end}
    entry = sdk.entry(getattr(sdk, kind)(*arguments, meta=meta, **({"own_source": True} if own else {})))
    return Claim(entry.id, entry.id, entry.seq, code, kind, field, value, source, start or entry.time, end, own)


def write_history(sdk, rng):
    claims, retracted_at, reinstated = [write_claim(sdk, rng)], {}, set()
    for _ in range(30):
        target, roll = rng.choice(claims), rng.random()
        if roll < 0.65:
            claims.append(write_claim(sdk, rng))
        elif target.id not in retracted_at and roll < 0.8 and target.kind in ("set", "add"):
            value = rng.choice(VALUES)
            new = sdk.correct(target.id, value, reason="typo")
            retracted_at[target.id] = sdk.head().seq
            reinstated.add(target.order)
            claims.append(replace(target, id=new, seq=sdk.head().seq, value=value))
        elif target.id not in retracted_at:
            sdk.retract(target.id, reason="wrong")
            retracted_at[target.id] = sdk.head().seq
        elif target.order not in reinstated:
            reinstated.add(target.order)
            claims.append(replace(target, id=sdk.reinstate(target.id, reason="right"), seq=sdk.head().seq))
    return claims, retracted_at


@pytest.mark.parametrize("seed", range(12))
def test_every_read_agrees_with_the_oracle(sdk, seed):
    rng = random.Random(seed)
    claims, retracted_at = write_history(sdk, rng)
    earlier, expected_earlier = sdk.as_of(0), dict.fromkeys(CODES)
    for _ in range(25):
        seq, sources = rng.randint(1, sdk.head().seq), rng.choice([None, None, None, ["s"], ["s", "t"]])
        cut = sdk.as_of(seq, valid_at=rng.choice([None, *DAYS]), view=View(sources=sources))
        expected = {code: naive(claims, retracted_at, code, seq, cut.valid_at, sources) for code in CODES}
        found = {code: cut.get(Company, code=code) for code in CODES}
        assert {code: item and (item.name, item.tag) for code, item in found.items()} == expected
        alive = {code: state for code, state in expected.items() if state}
        assert [item.code for item in cut.find(Company, name="x")] == [
            c for c, state in alive.items() if state[0] == "x"
        ]
        rows = cut.query("t(K, V) :- company:tag(C, V), company:code(C, K).", goal="t")
        assert rows == sorted((code, tag) for code, state in alive.items() for tag in state[1])
        assert [change.ref.code for change in earlier.diff(cut)] == [
            c for c in CODES if expected[c] != expected_earlier[c]
        ]
        earlier, expected_earlier = cut, expected
