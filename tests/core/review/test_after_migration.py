"""A migration may change the rules and the values that earlier runs read. Decisions outlast it."""

import pytest

from ledger_core import ReviewPolicy
from tests.models import OWNERSHIP, Company, companies, refused

OWNED = 'propose company:tag(C, "owned") :- company:parent(C, _).'
RENAMES = [
    {"op": "rename_field", "field": "company:parent", "to": "holder"},
    {"op": "rename_entity", "entity": "Company", "to": "Firm"},
]


@pytest.fixture
def decided(memory):
    """A is accepted, B rejected, C deferred and D waits."""
    top, *held = companies(memory, "TOP", *"ABCD")
    for ref in held:
        memory.set(Company.parent, ref, top)
    memory.rules.save("owned", OWNED)
    memory.rules.run("owned")
    a, b, c, _ = memory.review.pending()
    memory.review.accept(a)
    memory.review.reject(b, reason="a nominee")
    memory.review.defer(c)
    return memory


def statuses(store):
    return {item.ref.key: item.status.value for item in store.review.candidates()}


def replacing(text):
    return [{"op": "replace_rules", "rule_set": "owned", "text": text}]


def test_new_names_keep_every_status_also_after_another_run(decided):
    new = decided.migrate(RENAMES)
    assert statuses(new) == statuses(decided)
    new.rules.run("owned")
    assert statuses(new) == {"A": "accepted", "B": "rejected", "C": "deferred", "D": "pending"}
    new.review.undo(new.review.decisions()[0])
    assert new.review.accept(new.review.candidates(entity=new.ref("Firm", code="B"))[0])
    assert new.verify().ok


@pytest.mark.parametrize(
    "text",
    [
        'propose company:tag(C, "owned") :- company:code(C, "nobody").',
        'propose company:tag(C, "owned") :- company:name(C, N), X = 1 / (length(N) - length(N)), X > 0.',
        "// Nothing.",
    ],
    ids=["gives others", "fails", "is empty"],
)
def test_a_rejection_outlasts_rules_that_no_longer_give_its_candidate(decided, text):
    new = decided.migrate(replacing(text))
    assert statuses(new) == {"A": "accepted", "B": "rejected"}
    accepted, rejected = new.review.candidates()
    assert rejected.proof == new.review.decision(rejected.decision).proof
    assert "another version" in new.review.evidence(rejected).changes[0]
    assert new.review.unsupported() == [new.review.decision(accepted.decision).claim]
    new.review.undo(accepted.decision)
    assert statuses(new)["A"] == "obsolete"
    with refused("STALE_CANDIDATE"):
        new.review.accept(accepted.id)
    new.rules.save("owned", OWNED)
    new.rules.run("owned")
    assert statuses(new) == {"A": "pending", "B": "rejected", "C": "pending", "D": "pending"}
    assert new.verify().ok


def test_other_rules_over_the_same_facts_are_no_new_evidence(decided):
    new = decided.migrate(replacing('propose company:tag(C, "owned") :- company:name(C, _), company:parent(C, _).'))
    new.rules.run("owned")
    assert statuses(new) == {"A": "accepted", "B": "rejected", "C": "deferred", "D": "pending"}


def test_a_proof_whose_helper_rule_took_another_shape_is_stale(memory):
    a, b = companies(memory, "A", "B")
    memory.set(Company.parent, a, b)
    first = 'propose company:tag(C, "owned") :- owned(C).\n'
    memory.rules.save(
        "owned", first + "owned(C) :- company:parent(C, P), not big(P, _).\nbig(C, N) :- company:staff(C, N)."
    )
    memory.rules.run("owned")
    memory.review.accept(memory.review.pending()[0])
    new = memory.migrate(
        replacing(first + "owned(C) :- company:parent(C, P), not big(P).\nbig(C) :- company:staff(C, _).")
    )
    assert "another version" in new.review.evidence(new.review.decisions()[0]).changes[0]
    assert new.review.unsupported() == []


def test_a_first_approval_is_seconded_after_the_cut(memory):
    a, b = companies(memory, "A", "B")
    memory.set(Company.parent, a, b)
    memory.rules.save("ownership", OWNERSHIP)
    memory.rules.set_policy("ownership", ReviewPolicy(approvals=2))
    memory.rules.run("ownership")
    memory.review.accept(memory.review.pending()[0])
    new = memory.migrate(RENAMES)
    [waiting] = new.review.candidates(status="awaiting")
    with refused("ALREADY_DECIDED", "already approved by ada"):
        new.review.accept(waiting)
    assert new.acting_as("rita").review.accept(waiting) and new.verify().ok
