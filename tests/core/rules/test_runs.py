import hashlib
import json
import os
import subprocess
import sys

import pytest

from ledger_core import SDKStore
from tests.models import ANCESTRY, OWNERSHIP, Company, Holding, accept_all, companies, refused
from tests.surroundings import ROOT

HELD = 'propose company:tag(C, "held") :- company:parent(C, _).'
TOPS = "use ancestry.\npropose company:ultimate_parent(C, A) :- ancestor(C, A), not company:parent(A, _)."


@pytest.fixture
def chain(sdk):
    """A is held by B, and B by C."""
    a, b, c = refs = companies(sdk, "A", "B", "C")
    sdk.set(Company.parent, a, b)
    sdk.set(Company.parent, b, c)
    return refs


def facts(candidates):
    return [(item.ref.code, getattr(item.value, "code", item.value)) for item in candidates]


def statuses(sdk):
    return [(item.ref.code, item.status) for item in sdk.review.candidates()]


def test_saving_records_a_version_with_its_author_unless_nothing_changed(sdk):
    sdk.rules.save("tags", HELD)
    sdk.acting_as("bea").rules.save("tags", HELD + "\n// More.")
    seq = sdk.head().seq
    assert (sdk.rules.save("tags", HELD + "\r\n// More.").version, sdk.head().seq) == (2, seq)
    assert [(item.version, item.author.name) for item in sdk.rules.versions("tags")] == [(1, "ada"), (2, "bea")]
    with refused("CONDITION_FAILED", "bea has saved version 2"):
        sdk.rules.save("tags", "// Mine.", after=1)
    with refused("NOT_FOUND", "Did you mean tags"):
        sdk.rules.run("tag")


@pytest.mark.parametrize("name", ["", "..", "a/b", "a?b", "trailing ", "x" * 121, "a\x00", None])
def test_a_name_that_no_address_could_hold_is_refused(memory, name):
    with refused("INVALID_VALUE", "a name for a rule set"):
        memory.rules.save(name, HELD)


def test_a_run_records_its_versions_its_cut_and_the_digest_of_its_candidates(sdk, chain):
    sdk.rules.save("ancestry", ANCESTRY)
    sdk.rules.save("ancestry", ANCESTRY + "// Second.")
    sdk.rules.save("tops", TOPS)
    seq, run = sdk.head().seq, sdk.acting_as("bea").rules.run("tops")
    lines = (f'["company/code={code}","company:ultimate_parent","company/code=C",1]\n' for code in "AB")
    assert (run.versions, run.seq, run.count, run.actor.name) == ({"ancestry": 2, "tops": 1}, seq, 2, "bea")
    assert (run.digest, sdk.rules.runs()) == (hashlib.sha256("".join(lines).encode()).hexdigest(), [run])

    sdk.rules.save("ancestry", "ancestor(C, C) :- company:exists(C).")
    first = next(iter(sdk.review.pending()))
    assert (first.rule_set, first.version, first.run) == ("tops", 1, run.id)
    assert {name: value.text for name, value in first.bindings.items()} == {
        "A": chain[2].address,
        "C": chain[0].address,
    }
    assert [(step.rule_set, step.line) for step in first.proof.steps] == [("tops", 2), ("ancestry", 3), ("ancestry", 2)]


def test_evaluating_and_previewing_write_nothing(sdk, chain):
    sdk.rules.save("ownership", OWNERSHIP)
    seq, found = sdk.head().seq, sdk.rules.evaluate("ownership")
    assert facts(found) == facts(sdk.rules.preview("other", OWNERSHIP).added) == [("A", "C"), ("B", "C")]
    assert len(found[0].proof.claims) == 2
    assert (sdk.head().seq, sdk.review.count(), sdk.rules.runs()) == (seq, 0, [])


def test_a_preview_shows_what_a_new_version_would_add_drop_and_weigh_anew(sdk, chain):
    sdk.rules.save("tags", HELD)
    preview = sdk.rules.preview("tags", 'propose company:tag(C, "held") confidence 0.5 :- company:parent(_, C).')
    assert [facts(part) for part in (preview.added, preview.dropped, preview.reweighed)] == [
        [("C", "held")],
        [("A", "held")],
        [("B", "held")],
    ]
    assert preview.against == 1


def test_a_version_that_cannot_run_does_not_stop_the_preview_of_its_repair(memory):
    companies(memory, "A")
    memory.rules.save("staff", "propose company:staff(C, 1 / 0) :- company:exists(C).")
    preview = memory.rules.preview("staff", "propose company:staff(C, 1) :- company:exists(C).")
    assert (preview.against, facts(preview.added)) == (None, [("A", 1)])


def test_alternatives_give_one_candidate_with_the_highest_confidence_and_its_proof(sdk, chain):
    text = """propose company:tag(C, "group") confidence 0.4 :- company:exists(C).
        propose company:tag(C, "group") confidence 0.9 :- company:parent(C, P), company:parent(P, _).
        propose company:tag(C, "group") confidence 0.6 :- company:parent(C, _)."""
    sdk.rules.save("group", text)
    sdk.rules.save("again", text.replace("0.9", "0.1"))
    for name in ("group", "again", "group"):
        sdk.rules.run(name)
    found = [(item.ref.code, item.confidence, item.proof.root.line) for item in sdk.review.pending()]
    assert found == [("A", 0.9, 2), ("B", 0.6, 3), ("C", 0.4, 1)]


def test_a_current_value_is_no_candidate_and_a_proposal_feeds_no_rule_until_it_is_accepted(sdk, chain):
    sdk.add(Company.tag, chain[1], "held")
    sdk.rules.save("tags", HELD + '\npropose company:tag(C, "seen") :- company:tag(C, "held").')
    assert facts(sdk.rules.evaluate("tags")) == [("A", "held"), ("B", "seen")]
    claims = accept_all(sdk, "tags")
    premise = sdk.entry(claims["A", "held"])
    assert sdk.rules.explain("tags", Company.tag, chain[0], "seen").proof.claims == (premise.id,)
    assert str(sdk.review.decision(premise.decision).proof.root.premises[0].fact).startswith("company:parent")
    assert sdk.rules.evaluate("tags") == []


def test_a_candidate_that_no_longer_follows_is_obsolete_and_comes_back_if_it_does(sdk, chain):
    sdk.rules.save("tags", HELD)
    sdk.rules.run("tags")
    ending = sdk.remove(Company.parent, chain[0])
    sdk.rules.run("tags")
    assert (statuses(sdk), facts(sdk.review.pending())) == ([("A", "obsolete"), ("B", "pending")], [("B", "held")])
    sdk.retract(ending, reason="it was never sold")
    sdk.rules.run("tags")
    assert statuses(sdk) == [("A", "pending"), ("B", "pending")]


def test_two_values_for_a_single_field_are_rivals_and_for_a_multi_field_are_not(sdk, chain):
    body = ':- company:code(C, "A"), ancestor(C, A), company:name(A, N).\n'
    sdk.rules.save("both", f"{ANCESTRY}propose company:ultimate_parent(C, A) {body}propose company:tag(C, N) {body}")
    sdk.rules.run("both")
    rivals = {facts([item])[0][1]: facts(sdk.review.rivals(item)) for item in sdk.review.pending()}
    assert rivals == {"B": [("A", "C")], "C": [("A", "B")], "B Ltd": [], "C Ltd": []}


def test_retiring_a_version_empties_its_queue_and_brings_back_the_one_before(sdk, chain):
    sdk.rules.save("tags", HELD.replace("held", "old"))
    sdk.rules.save("tags", HELD)
    sdk.rules.run("tags")
    sdk.review.accept(next(iter(sdk.review.pending())))
    sdk.acting_as("bea").rules.retire("tags", 2, reason="too broad")
    assert statuses(sdk) == [("A", "accepted"), ("B", "obsolete")]
    retirement = sdk.rules.retirement("tags", 2)
    assert (sdk.rules.get("tags").version, retirement.actor.name, retirement.reason) == (1, "bea", "too broad")
    with refused("RULE_RETIRED", "Version 2 of tags is retired"):
        sdk.rules.run("tags", version=2)
    sdk.rules.retire("tags")
    with refused("RULE_RETIRED"):
        sdk.rules.run("tags")
    assert sdk.rules.save("tags", HELD).version == 3


def meanwhile(action):
    return lambda stage, done, total: stage == "Updating the queue" and action()


def test_a_slow_run_revives_nothing(sdk, chain):
    sdk.rules.save("tags", HELD)

    def overtake():
        sdk.remove(Company.parent, chain[0])
        sdk.rules.run("tags")

    assert sdk.rules.run("tags", progress=meanwhile(overtake)).count == 1
    assert (statuses(sdk), len(sdk.rules.runs())) == ([("B", "pending")], 1)
    with refused("RULE_RETIRED"):
        sdk.rules.run("tags", progress=meanwhile(lambda: sdk.rules.retire("tags")))
    assert statuses(sdk) == [("B", "obsolete")]


def test_a_run_with_a_key_is_recorded_once(sdk, chain):
    sdk.rules.save("tags", HELD)
    first = sdk.rules.run("tags", idempotency_key="job")
    sdk.remove(Company.parent, chain[0])
    assert [sdk.rules.run("tags", idempotency_key="job")] == sdk.rules.runs() == [first]


def test_a_rule_set_uses_named_rules_at_any_remove_but_no_proposals(sdk, chain):
    sdk.rules.save("ancestry", ANCESTRY + HELD)
    sdk.rules.save("the tops", "use ancestry. top(A) :- ancestor(_, A), not ancestor(A, _).")
    sdk.rules.save("tags", 'use "the tops". use ancestry. propose company:tag(C, "top") :- top(C).')
    run = sdk.rules.run("tags")
    assert (facts(sdk.review.pending()), run.uses) == ([("C", "top")], {"ancestry": 1, "the tops": 1})
    assert sdk.head().query('use "the tops".', goal="top") == [(chain[2],)]
    assert sdk.rules.preview("ancestry", HELD).breaks == ["tags", "the tops"]
    assert sdk.rules.preview("ancestry", ANCESTRY).breaks == []

    [clash] = sdk.rules.check("mine", "use ancestry.\nancestor(C, C) :- company:exists(C).")
    assert (clash.line, clash.message) == (2, "ancestor is defined in ancestry too.")
    sdk.rules.retire("ancestry")
    assert statuses(sdk) == [("C", "obsolete")]
    with refused("INVALID_RULES", "Line 1, column 17 of tags: Version 1 of ancestry is retired"):
        sdk.rules.run("tags")


def test_rule_sets_may_use_each_other_but_not_through_a_negation(memory):
    memory.rules.save("a", "even(0).")
    memory.rules.save("b", "use a. odd(N + 1) :- even(N), N < 3.")
    memory.rules.save("a", "use b. even(0). even(N + 1) :- odd(N).")
    assert memory.rules.query("b", "odd") == [(1,), (3,)]
    with refused("INVALID_RULES", "even depends on itself"):
        memory.rules.save("a", "use b. even(0) :- not odd(1).")


def test_the_rules_at_a_cut_are_those_that_were_recorded_then(sdk, chain):
    before = sdk.head()
    sdk.rules.save("ancestry", ANCESTRY)
    sdk.rules.save("tops", TOPS)
    run, cut = sdk.rules.run("tops"), sdk.head()
    sdk.rules.save("ancestry", "ancestor(C, P) :- company:parent(C, P).")
    sdk.set(Company.parent, chain[1], chain[0])
    sdk.rules.run("tops")
    sdk.rules.retire("tops")
    then = sdk.rules.at(cut)
    assert facts(then.evaluate("tops")) == [("A", "C"), ("B", "C")]
    assert facts(sdk.rules.evaluate("tops", cut=cut)) == [("B", "C")]
    assert [(item.name, item.version, item.retired) for item in then.all()] == [
        ("ancestry", 1, False),
        ("tops", 1, False),
    ]
    assert (then.runs(), then.retirement("tops", 1), sdk.rules.at(before).all()) == ([run], None, [])


LISTING = """
import json, sys
from ledger_core import SDKStore
with SDKStore.open(sys.argv[1]) as sdk:
    print(json.dumps([[item.id, item.confidence, item.proof.to_json()] for item in sdk.rules.evaluate("all")]))
"""


def test_any_process_gives_the_same_candidates_in_the_same_order_with_the_same_proofs(tmp_path):
    with SDKStore.from_schema_classes([Company, Holding], ledger_path=tmp_path / "co.db") as sdk:
        refs = companies(sdk, *"QWERTYUIOP")
        for number, ref in enumerate(refs[1:], 1):
            sdk.set(Company.parent, ref, refs[number // 3])
        sdk.rules.save("all", OWNERSHIP + 'propose company:tag(A, "holder") confidence 0.5 :- ancestor(_, A).')
        sdk.rules.run("all")
        queued = json.dumps([[item.id, item.confidence, item.proof.to_json()] for item in sdk.review.pending()])
    assert len(json.loads(queued)) == 13
    for seed in ("1", "2"):
        command, environment = (
            [sys.executable, "-c", LISTING, tmp_path / "co.db"],
            os.environ | {"PYTHONHASHSEED": seed},
        )
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.stdout.strip() == queued, done.stderr
