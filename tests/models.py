"""The schema and rules that most tests share."""

from contextlib import contextmanager
from decimal import Decimal

import pytest

from ledger_core import Entity, Field, Identity, LedgerError


class Company(Entity):
    code: str = Identity(primary_key=True)
    name: str = Field(cardinality="single")
    staff: int = Field(cardinality="single")
    tag: str = Field(cardinality="multi")
    parent: "Company" = Field(cardinality="single")
    ultimate_parent: "Company" = Field(cardinality="single")


class Holding(Entity):
    id: int = Identity(primary_key=True)
    owner: Company = Field()
    asset: Company = Field()
    percent: Decimal = Field()


ANCESTRY = """
ancestor(C, P) :- company:parent(C, P).
ancestor(C, A) :- ancestor(C, P), company:parent(P, A).
"""
OWNERSHIP = ANCESTRY + "propose company:ultimate_parent(C, A) :- ancestor(C, A), not company:parent(A, _)."
BLOCKING = """
propose company:tag(C, "blocked") confidence 0.9 :-
    company:exists(C),
    Share = sum P { holding:asset(H, C), holding:owner(H, O), holding:percent(H, P), company:tag(O, "blocked") },
    Share >= 50.
"""


def companies(sdk, *codes):
    refs = [sdk.ref(Company, code=code) for code in codes]
    with sdk.transaction() as tx:
        for ref in refs:
            tx.set(Company.name, ref, f"{ref.code} Ltd")
    return refs


def hold(sdk, number, owner, asset, percent):
    """Gives the id of the claim of the percentage."""
    holding = sdk.ref(Holding, id=number)
    with sdk.transaction() as tx:
        tx.set(Holding.owner, holding, owner)
        tx.set(Holding.asset, holding, asset)
        tx.set(Holding.percent, holding, Decimal(percent))
    return tx.receipt.entry_ids[-1]


def accept_all(sdk, name):
    """Runs a rule set and accepts, until nothing more follows. Gives the claims by (code, value)."""
    claims = {}
    while sdk.rules.run(name).count and (waiting := list(sdk.review.pending())):
        claims |= {(item.ref.code, str(item.value)): sdk.review.accept(item) for item in waiting}
    return claims


@contextmanager
def refused(code, match=None):
    with pytest.raises(LedgerError, match=match) as caught:
        yield caught
    assert caught.value.code == code, caught.value
