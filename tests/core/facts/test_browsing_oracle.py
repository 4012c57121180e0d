"""Counts, lanes, lists and paged differences, each against the plain reduction of every entity."""

import random
from collections import Counter

import pytest

from ledger_core import LedgerError, View
from ledger_core.facts import listing, summaries
from ledger_core.facts.biographies import Biography
from ledger_core.facts.comparisons import Comparison
from ledger_core.facts.listing import Filter
from ledger_core.storage import matches
from tests.models import Company

DAYS = [f"2024-01-{day:02}" for day in range(1, 8)]
VIEWS = [View(), View(sources=["a"]), View(priority=["b", "a"])]


def scribble(sdk, seed, commits=30, after_each=lambda: None):
    chance, claims = random.Random(seed), []
    refs = [sdk.ref(Company, code=code) for code in "ABC"]
    for _ in range(commits):
        try:
            with sdk.transaction() as tx:
                for _ in range(chance.randint(1, 3)):
                    write_one(tx, chance, chance.choice(refs), claims)
        except LedgerError:
            continue
        claims += [number for number in tx.receipt.entry_ids if sdk.entry(number).kind != "retract"]
        after_each()
    return refs


def write_one(tx, chance, ref, claims):
    first, last = sorted(chance.sample(DAYS, 2))
    meta = {"source": chance.choice("ab"), "valid_from": first, "valid_to": chance.choice([None, None, last])}
    value, own = chance.choice(["x", "y", ""]), chance.random() < 0.4
    writes = [
        *[lambda: tx.set("name", ref, value, meta=meta)] * 3,
        lambda: tx.add("tag", ref, value, meta=meta),
        lambda: tx.create(ref, meta=meta),
        lambda: tx.remove(chance.choice(["name", "tag"]), ref, own_source=own, meta=meta),
        lambda: tx.remove(chance.choice(["name", "tag"]), ref, value, own_source=own, meta=meta),
        lambda: tx.delete(ref, own_source=own, meta=meta),
        lambda: claims and tx.retract(chance.choice(claims), reason="wrong"),
        lambda: claims and tx.correct(chance.choice(claims), value, reason="typo"),
    ]
    chance.choice(writes)()


def assert_counts(sdk, step=1):
    for seq in range(0, sdk.head().seq + 1, step):
        for day in DAYS:
            cut = sdk.as_of(seq, valid_at=day)
            assert summaries.headcounts(cut.frame)["Company"].number == len(cut.find(Company)), (seq, day)


@pytest.mark.parametrize("seed", range(8))
def test_counts_agree_with_the_reduction_at_every_commit_and_instant(memory, seed):
    scribble(memory, seed)
    summaries.catch_up(memory.head().frame)
    assert_counts(memory)


def test_counts_kept_up_commit_by_commit_equal_those_of_a_rebuild(sdk):
    scribble(sdk, 11, 15, lambda: summaries.catch_up(sdk.head().frame))
    assert summaries.first_difference(sdk.head().frame) is None
    assert_counts(sdk, step=4)


@pytest.mark.parametrize("seed", range(12))
def test_the_bars_over_an_instant_are_its_current_values(memory, seed):
    for ref in scribble(memory, seed):
        for view in VIEWS:
            lanes = Biography.of(memory.as_of(view=view).frame, ref.address).lanes
            for day in DAYS:
                frame = memory.as_of(valid_at=f"{day}T00:00Z", view=view).frame
                state = frame.state(ref.address)
                drawn = {
                    name: sorted(
                        b.claim.text or "" for b in bars if b.start <= frame.instant < b.end and not b.retracted
                    )
                    for name, bars in lanes.items()
                }
                assert len(drawn.get("company:exists", [])) == state.exists
                assert drawn.get("company:name", []) == sorted(state.texts("company:name", False))
                assert drawn.get("company:tag", []) == sorted(state.texts("company:tag", True))


@pytest.mark.parametrize("seed", range(4))
def test_a_comparison_lists_and_counts_what_differs(memory, seed):
    refs, chance = scribble(memory, seed), random.Random(seed)
    for _ in range(40):
        old, new = (memory.as_of(chance.randint(0, memory.head().seq), valid_at=chance.choice(DAYS)) for _ in "ab")
        pairs = {ref: (old.get(ref), new.get(ref)) for ref in refs}
        expected = {r: "changed" if a and b else "added" if b else "removed" for r, (a, b) in pairs.items() if a != b}
        comparison = Comparison(old.frame, new.frame)
        uncounted = list(comparison.changes())
        assert {change.ref: change.change for change in uncounted} == expected
        assert +Counter(comparison.counts()) == Counter(expected.values())
        assert list(comparison.changes()) == uncounted
        assert [c.ref for c in comparison.changes("removed")] == [r for r in expected if expected[r] == "removed"]


@pytest.mark.parametrize("rare", [1, 8, 1000])
def test_pages_of_a_filtered_list_hold_each_match_once(sdk, monkeypatch, rare):
    monkeypatch.setattr(listing, "_RARE", rare)
    monkeypatch.setattr(listing, "EXAMINED_PER_PAGE", 9)
    monkeypatch.setattr(listing, "WALKED_PER_PAGE", 6)
    monkeypatch.setattr(listing, "_LARGEST_STEP", 5)
    monkeypatch.setattr(listing, "_PROBED_AT_ONCE", 7)
    monkeypatch.setattr(matches, "_SAMPLE", 2)
    refs = [sdk.ref(Company, code=f"C{number:02}") for number in range(40)]
    with sdk.transaction() as tx:
        for number, ref in enumerate(refs):
            tx.set("name", ref, "Café" if number % 3 else "Bar")
            if number % 4 == 0:
                tx.set("parent", ref, refs[number % 8])
    with sdk.transaction() as tx:
        tx.set("name", refs[1], "Bar")
        for ref in refs[10:25]:
            tx.delete(ref)
    cut = sdk.head()
    name, parent = (cut.schema.predicate(f"company:{field}") for field in ("name", "parent"))
    cases = [
        ([], lambda c: True),
        ([Filter(name, "is", "Café")], lambda c: c.name == "Café"),
        ([Filter(name, "contains", "afe"), Filter(parent, "set")], lambda c: c.name == "Café" and c.parent),
        ([Filter(parent, "is", refs[4].address)], lambda c: c.parent == refs[4]),
        ([Filter(parent, "unset")], lambda c: not c.parent),
        (
            [Filter(name, "is", "Bar"), Filter(parent, "is", refs[4].address)],
            lambda c: c.name == "Bar" and c.parent == refs[4],
        ),
    ]
    for filters, passes in cases:
        found, after = [], ""
        while after is not None:
            states, after = listing.page(cut.frame, name.entity, filters, after, 3)
            found += [state.address for state in states]
        assert found == [company.ref.address for company in cut.find(Company) if passes(company)]
        assert found == [state.address for state in listing.every(cut.frame, name.entity, filters)]


def test_a_page_gives_up_on_a_common_value_that_lies_far_ahead(memory, monkeypatch):
    for name, limit in {"_RARE": 5, "WALKED_PER_PAGE": 10, "_LARGEST_STEP": 10, "_PROBED_AT_ONCE": 10}.items():
        monkeypatch.setattr(listing, name, limit)
    with memory.transaction() as tx:
        for number in range(40):
            tx.set("name", f"company/code=C{number:02}", "Late" if number >= 30 else "Early")
    name = memory.schema.predicate("company:name")
    first = listing.page(memory.head().frame, name.entity, [Filter(name, "is", "Late")], "", 3)
    assert first == ([], "company/code=C09")
