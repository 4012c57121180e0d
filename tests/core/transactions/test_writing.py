from datetime import date

import pytest

from ledger_core import Actor, Event, Query
from tests.models import ANCESTRY, Company, Holding, companies, refused


@pytest.fixture
def acme(sdk):
    return sdk.ref(Company, code="A1")


def test_mistakes_are_refused_at_the_call(sdk, acme):
    tx, holding, no_time = (
        sdk.transaction(),
        sdk.ref(Holding, id=1),
        dict.fromkeys(["valid_from", "valid_to"], "2024-01-01"),
    )
    mistakes = [
        ("WRONG_CARDINALITY", "Call add", lambda: tx.set(Company.tag, acme, "x")),
        ("WRONG_CARDINALITY", "Call set", lambda: tx.add(Company.name, acme, "x")),
        ("INVALID_VALUE", "not an int", lambda: tx.set(Company.staff, acme, True)),
        ("UNKNOWN_FIELD", "Did you mean company:name", lambda: tx.set("company:nme", acme, "x")),
        ("UNKNOWN_FIELD", "part of an identity", lambda: tx.set(Company.code, acme, "x")),
        ("UNKNOWN_ENTITY", "Did you mean Company", lambda: sdk.ref("Compny", code="x")),
        ("INVALID_VALUE", "not a field of Holding", lambda: tx.set(Company.name, holding, "x")),
        ("INVALID_VALUE", "not a reference to a Company", lambda: tx.set(Company.parent, acme, holding)),
        ("INVALID_VALUE", "not a reference to an entity", lambda: tx.create(None)),
        ("INVALID_VALUE", "meta: .* not JSON", lambda: tx.create(acme, meta={"when": date(2024, 1, 1)})),
        ("INVALID_VALUE", "not a confidence", lambda: tx.create(acme, meta={"confidence": 1.5})),
        ("INVALID_VALUE", "not after valid_from", lambda: tx.create(acme, meta=no_time)),
        ("INVALID_VALUE", "list of tags", lambda: tx.create(acme, tags="kyc")),
        ("NOT_FOUND", "no entry 99", lambda: tx.retract(99, reason="wrong")),
        ("INVALID_ARGUMENT", "not a claim", lambda: tx.retract(1, reason="wrong")),
    ]
    for code, message, attempt in mistakes:
        with refused(code, message):
            attempt()
    assert (tx.commit().entry_ids, sdk.head().seq) == ((), 1)


def test_a_failed_transaction_leaves_nothing_behind(sdk, acme):
    with pytest.raises(ZeroDivisionError), sdk.transaction() as tx:
        tx.set(Company.name, acme, "Acme")
        _ = 1 / 0
    with refused("TRANSACTION_CLOSED"):
        tx.create(acme)
    with refused("INVALID_VALUE", "not after valid_from"), sdk.transaction() as tx:
        for number in range(10_050):
            tx.add(Company.tag, acme, str(number), tags=["kyc"] * (number < 5))
        tx.create(acme, meta={"valid_to": "2001-01-01"})
    assert (sdk.head().seq, sdk.history(acme), sdk.events.read(Query(tags=["kyc"]))) == (1, [], [])
    assert sdk.entry(sdk.add(Company.tag, acme, "after")).ref == acme
    assert sdk.verify().ok


def test_a_transaction_is_one_commit_with_its_actor_and_defaults(sdk, acme):
    meta, una = {"source": "kyc", "valid_from": date(2024, 1, 1), "case": 7}, Actor("u1", "Una")
    with sdk.transaction(meta=meta, actor=una) as tx:
        tx.set(Company.name, acme, "Acme")
        tx.add(Company.tag, acme, "listed", meta={"source": "exchange"})
    commit = sdk.commit(tx.receipt.seq)
    assert (commit.actor, commit.meta["case"], tuple(commit.entry_ids)) == (una, 7, tx.receipt.entry_ids)
    assert [(e.source, e.valid_from.year, e.meta["case"]) for e in commit] == [("kyc", 2024, 7), ("exchange", 2024, 7)]


def test_a_correction_takes_over_source_period_and_place(sdk, acme):
    meta = {"source": "registry", "valid_from": "2024-01-01", "valid_to": "2099-01-01"}
    first = sdk.set(Company.name, acme, "Acm", meta=meta, tags=["kyc"])
    later = sdk.set(Company.name, acme, "Acme Group", meta=meta)
    fixed = sdk.entry(sdk.acting_as("bob").correct(first, "Acme", reason="typo"))
    original = sdk.entry(first)
    assert [entry.kind for entry in sdk.commit(fixed.seq)] == ["retract", "set"]
    assert (fixed.meta, fixed.tags, fixed.replaces, fixed.actor.name) == (original.meta, original.tags, first, "bob")
    assert sdk.get(acme).name == "Acme Group"
    sdk.retract(later, reason="wrong")
    assert sdk.get(acme).name == "Acme"
    with refused("ALREADY_RETRACTED"):
        sdk.correct(first, "Acme plc", reason="again")


def test_only_a_retracted_claim_is_reinstated_and_only_once(sdk, acme):
    claim = sdk.set(Company.name, acme, "Acme")
    with refused("NOT_RETRACTED", "is not retracted"):
        sdk.reinstate(claim, reason="right")
    sdk.retract(claim, reason="wrong")
    again = sdk.reinstate(claim, reason="right")
    with refused("NOT_RETRACTED", f"already reinstated, as {again}"):
        sdk.reinstate(claim, reason="right")


def test_a_repeated_key_gives_the_first_receipt_unless_the_content_differs(sdk, acme):
    wrong = sdk.add(Company.tag, acme, "wrong")

    def write(name):
        with sdk.transaction(idempotency_key="k1", fail_if=Query(types=[Company.name])) as tx:
            tx.set(Company.name, acme, name)
            tx.correct(wrong, "right", reason="typo")
        return tx.receipt

    first = write("Acme")
    sdk.create(acme)
    again = write("Acme")
    assert (again, again.repeated, first.repeated, sdk.head().seq) == (first, True, False, first.seq + 1)
    with refused("IDEMPOTENCY_CONFLICT"):
        write("Other")


def test_a_preview_reads_like_any_cut_and_changes_nothing(sdk):
    a, b, gone = companies(sdk, "A", "B", "GONE")
    new, base, tx = sdk.ref(Company, code="AA"), sdk.head(), sdk.transaction()
    tx.correct(sdk.history(a)[0], "Fixed", reason="typo")
    tx.set(Company.parent, new, a)
    tx.set(Company.parent, a, b)
    tx.delete(gone)

    def reads(cut):
        found = cut.find(Company), cut.find(Company, name="Fixed"), cut.referrers(a), cut.having(Company.parent)
        log = [(entry.id, entry.kind, entry.actor) for entry in (*cut.history(a), *cut.since(base.seq))]
        return [list(each) for each in (*found, cut.datoms(), base.diff(cut), cut.query(ANCESTRY, "ancestor"), log)]

    before, preview = reads(base), tx.preview()
    foreseen = reads(preview)
    assert (reads(base), sdk.head().seq) == (before, base.seq)
    assert foreseen == reads(base.preview(tx)) != before
    tx.commit()
    assert reads(sdk.head()) == foreseen == reads(preview)


def test_long_results_stream(sdk):
    companies(sdk, *(f"{number:04}" for number in range(2_100)))
    found = sdk.find(Company)
    sdk.delete(sdk.ref(Company, code="2099"))
    assert [item.code for item in found] == [item.code for item in found] == [f"{n:04}" for n in range(2_100)]
    assert len(found._items) < 2_100 == len(found) == len(sdk.since(1)) - 1


def test_the_ledgers_own_types_cannot_be_forged(sdk):
    for name in ("$decision", "company:name", "company:exists"):
        with refused("INVALID_ARGUMENT", "reserved"):
            sdk.events.append([Event(name)])


def test_a_large_commit_that_fails_late_leaves_nothing_and_no_noise(sdk, caplog):
    [acme] = companies(sdk, "A")
    root = sdk.head().root

    def write(last_meta):
        with sdk.transaction() as tx:
            for number in range(10_001):
                tx.add(Company.tag, acme, str(number))
            tx.set(Company.name, acme, "Acme", meta=last_meta)

    with refused("INVALID_VALUE", "valid_to"):
        write({"valid_to": "2001-01-01"})
    assert (sdk.head().root, caplog.records) == (root, [])
    write({})
    assert len(sdk.get(acme).tag) == 10_001 and sdk.verify().ok
