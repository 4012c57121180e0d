"""Random histories, with the stored findings left to lag by random amounts."""

import os
import random
from contextlib import suppress

import pytest

from ledger_core import LedgerError, SDKStore
from ledger_core.review.findings import first_wrong_finding
from ledger_core.values import times
from tests.core.review.oracle import CODES, RULES, Oracle
from tests.models import Company, Holding, companies

HOUR = 3_600_000_000


class History:
    def __init__(self, sdk, seed, monkeypatch):
        self.sdk, self.random, self.now = sdk, random.Random(seed), times.now()
        monkeypatch.setattr(times, "now", lambda: self.now)
        self.refs = companies(sdk, *CODES)
        self.rules = self.random.sample(sorted(RULES), 6)
        for name in self.rules:
            sdk.rules.save(name, RULES[name])

    def claims(self):
        return [entry for ref in self.refs for entry in self.sdk.history(ref) if entry.kind != "retract"]

    def period(self):
        edge = times.to_datetime(self.now + self.random.randint(1, 6) * HOUR)
        return self.random.choice([None] * 5 + [{"valid_from": edge}, {"valid_to": edge}])

    def accept_some(self):
        for name in self.random.sample(self.rules, 3):
            self.sdk.rules.run(name)
            self.sdk.review.decide(self.sdk.review.pending(rule_set=name), "accept", atomic=False)

    def accept_late(self):
        """Verification derives each recorded proof again, so it finds any that a later write had spoiled."""
        self.sdk.review.decide(self.sdk.review.pending(), "accept", atomic=False)

    def remedy(self):
        review, pick = self.sdk.review, self.random.choice
        for claim in self.sdk.head().unsupported()[:1]:
            pick([review.keep, review.end, review.retract])(claim, reason="why")

    def step(self):
        sdk, pick = self.sdk, self.random.choice
        ref, tag = pick(self.refs), pick("aaabxy")
        moves = [
            (3, lambda: sdk.add(Company.tag, ref, tag, meta=self.period())),
            (3, lambda: sdk.set(Company.parent, ref, pick(self.refs), meta=self.period())),
            (2, lambda: sdk.set(Company.staff, ref, pick([1, 2]), meta=self.period())),
            (1, lambda: sdk.remove(Company.tag, ref, tag)),
            (1, lambda: sdk.remove(pick([Company.parent, Company.staff]), ref)),
            (0.3, lambda: sdk.delete(ref)),
            (4, lambda: sdk.retract(pick(self.claims()), reason="wrong")),
            (3, lambda: sdk.reinstate(pick(self.claims()), reason="right")),
            (5, self.accept_some),
            (2, lambda: sdk.rules.run(pick(self.rules))),
            (1, self.accept_late),
            (0.5, self.remedy),
            (1, lambda: [sdk.review.undo(d) for d in sdk.review.decisions(limit=pick([1, 5]))[-1:]]),
            (2, lambda: None),
        ]
        self.now += pick([1, HOUR])
        with suppress(LedgerError):
            self.random.choices([move for _, move in moves], [weight for weight, _ in moves])[0]()


def follow(sdk, seed, monkeypatch, steps):
    history, lost, cuts = History(sdk, seed, monkeypatch), set(), []
    for _ in range(steps):
        history.step()
        head = sdk.head()
        expected = Oracle(head).unsupported()
        cuts.append((head, expected))
        lost.update(expected)
        assert head.unsupported() == expected
        some = history.random.sample(history.claims(), 4)
        assert head.unsupported(some) == sorted({entry.id for entry in some} & set(expected))
        if history.random.random() < 0.3:
            transaction = sdk.transaction()
            transaction.retract(some[0], reason="what if")
            after = Oracle(head.preview(transaction)).unsupported()
            assert sdk.review.impact(some[0]) == sorted(set(after) - set(expected))
            chain = sdk.review.chain(some[0])
            if chain.retraction is None:
                assert sorted(item.claim.id for level in chain.fallen for item in level) == sdk.review.impact(some[0])
            assert sdk.review.support_checked() == head.seq
    for cut, expected in cuts[::7]:
        assert cut.unsupported() == expected
    assert first_wrong_finding(sdk._catalogue) is None
    assert sdk.verify().ok
    return lost


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", 16))))
def test_support_is_what_the_oracle_says(seed, monkeypatch):
    with SDKStore.from_schema_classes([Company, Holding]) as sdk:
        follow(sdk, seed, monkeypatch, 45)


def test_on_every_engine(sdk, monkeypatch):
    assert follow(sdk, 3, monkeypatch, 30)
