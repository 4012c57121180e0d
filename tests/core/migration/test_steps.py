"""What each step does, and what a dry run says of it."""

from datetime import date
from decimal import Decimal

import pytest

from ledger_core import ImportOptions, LedgerError
from tests.models import ANCESTRY, OWNERSHIP, Company, accept_all, companies, refused


def named(sdk, **names):
    refs = [sdk.ref(Company, code=code) for code in names]
    return refs, [sdk.set(Company.name, ref, name) for ref, name in zip(refs, names.values(), strict=True)]


def retype(to, field="company:name", **more):
    return {"op": "change_type", "field": field, "to": to, **more}


def problems(sdk, *plan):
    return [(item.kind, item.value) for item in sdk.plan_migration(plan).problems]


def test_a_dry_run_reads_the_whole_history_and_writes_nothing(memory):
    (a, _), (first, _) = named(memory, A="n/a", B="1,200.5")
    memory.set(Company.name, a, "12")
    memory.retract(memory.set(Company.name, a, "dozen"), reason="no number")
    seq, report = memory.head().seq, memory.plan_migration([retype("decimal")])
    assert [(item.step, item.value) for item in report.problems] == [(1, "n/a"), (1, "dozen")]
    assert (report.problems[0].entry, report.ok, memory.head().seq) == (first, False, seq)
    with refused("MIGRATION_FAILED", f'Step 1, entry {first}: .*"n/a"'):
        memory.migrate([retype("decimal")])
    assert memory.sealed is None

    new = memory.migrate([retype("decimal", values={"n/a": None, "dozen": 12})])
    assert [company.name for company in new.find(Company)] == [12, Decimal("1200.5")]
    assert [entry.value for entry in new.history(a) if entry.kind != "retract"] == [None, 12, 12]


def test_a_value_replaced_by_nothing_does_not_bring_back_the_one_before(memory):
    (a,), _ = named(memory, A="5")
    memory.set(Company.name, a, "unknown")
    new = memory.migrate([retype("int", values={"unknown": None})])
    assert (new.get(a).name, new.as_of(2).get(a).name) == (None, 5)


@pytest.mark.parametrize(
    ("to", "text", "option", "value"),
    [("date", "03/04/2024", {"date_order": "dmy"}, date(2024, 4, 3)), ("decimal", "1.234", {"decimal": ","}, 1234)],
)
def test_two_readings_stop_the_plan_until_it_chooses(memory, to, text, option, value):
    (a,), _ = named(memory, A=text)
    [problem] = memory.plan_migration([retype(to)]).problems
    assert next(iter(option)) in problem.remedy
    assert memory.migrate([retype(to, **option)]).get(a).name == value


def test_text_becomes_a_reference_and_back(memory):
    (a, b), _ = named(memory, A="B", B="A")
    linked = memory.migrate([retype("ref:Company")])
    assert [company.ref for company in linked.head().referrers(b)] == [a]
    assert linked.migrate([retype("string")]).get(a).name == "B"


def test_references_follow_a_changed_identity(memory):
    (a, b), _ = named(memory, A="Alder", B="Birch")
    memory.set(Company.parent, a, b)
    new = memory.migrate([{"op": "change_identity", "entity": "Company", "to": ["name"]}])
    assert new.get(Company, name="Alder").parent == new.get(Company, name="Birch").ref


def test_identities_that_collide_merge_only_if_the_plan_says_so(memory):
    (a, b), _ = named(memory, A="Alder", B="Alder")
    memory.add(Company.tag, a, "one")
    memory.add(Company.tag, b, "two")
    step = {"op": "change_identity", "entity": "Company", "to": ["name"]}
    assert problems(memory, step) == [("collision", "company/name=Alder")]
    assert [company.tag for company in memory.migrate([step | {"merge": True}]).find(Company)] == [{"one", "two"}]


def test_an_entity_without_the_new_key_needs_one(memory):
    (a,), _ = named(memory, A="Alder")
    memory.set(Company.parent, a, memory.ref(Company, code="Z"))
    step = {"op": "change_identity", "entity": "Company", "to": ["name"]}
    assert problems(memory, step) == [("no key", "Z")]
    assert memory.migrate([step | {"values": {"Z": "Zelkova"}}]).get(Company, name="Alder").parent.name == "Zelkova"


def test_a_key_changes_its_type(memory):
    a, b, _ = companies(memory, "7", "8", "007")
    memory.set(Company.parent, a, b)
    assert problems(memory, retype("int", "company:code")) == [("collision", "company/code=7")]
    new = memory.migrate([retype("int", "company:code", values={"007": 700})])
    assert ([company.code for company in new.find(Company)], new.get(Company, code=7).parent.code) == ([7, 700, 8], 8)


def test_multi_to_single_names_values_that_were_ever_hidden(memory):
    [a] = companies(memory, "A")
    memory.add(Company.tag, a, "old")
    memory.add(Company.tag, a, "new")
    memory.remove(Company.tag, a, "old")
    step = {"op": "change_cardinality", "field": "company:tag", "to": "single"}
    assert problems(memory, step) == [("hidden", "old")]
    new = memory.migrate([step | {"keep": "last"}])
    assert [new.as_of(seq).get(a).tag for seq in (3, 4, 5)] == ["old", "new", "new"]


def test_single_to_multi_keeps_the_past_and_brings_nothing_back(memory):
    (a,), _ = named(memory, A="First")
    memory.set(Company.name, a, "Second")
    new = memory.migrate([{"op": "change_cardinality", "field": "company:name", "to": "multi"}])
    assert (new.as_of(2).get(a).name, new.get(a).name) == ({"First"}, {"Second"})
    new.add(Company.name, a, "Third")
    new.remove(Company.name, a, "Second")
    assert new.get(a).name == {"Third"}


def test_a_dropped_field_leaves_its_entities_and_no_value(memory):
    memory.set(Company.staff, memory.ref(Company, code="B"), 3)
    (a, b), (only, gone) = named(memory, A="Secret A", B="Secret B")
    new = memory.migrate([{"op": "drop_field", "field": "company:name"}])
    assert [company.ref for company in new.find(Company)] == [a, b]
    assert (new.entry(only).kind, new.entry(gone).type) == ("create", "$dropped")
    assert "Secret" not in repr([entry.data for entry in new.since(0)])


def test_an_entity_that_had_only_the_dropped_field_still_existed_then(memory):
    (a,), _ = named(memory, A="Alder")
    memory.delete(a)
    memory.set(Company.name, a, "Alder again")
    memory.set(Company.staff, a, 3)
    memory.set(Company.name, a, "Alder plc")
    new = memory.migrate([{"op": "drop_field", "field": "company:name"}])
    assert [new.as_of(seq).get(a) is not None for seq in range(1, 7)] == [False, True, False, True, True, True]
    assert [entry.kind for entry in new.history(a)] == ["create", "delete", "create", "set"]


def test_a_function_is_a_step(memory):
    (a,), _ = named(memory, A="alder")
    memory.set(Company.staff, a, 3)

    def shout(claim):
        return claim.value.upper() if claim.predicate == "company:name" else claim.value

    assert problems(memory, lambda claim: claim.value.upper()) == [("unconvertible", "3")]
    new = memory.migrate([shout])
    assert (new.get(a).name, new.get(a).staff) == ("ALDER", 3)
    assert new.migration.data["plan"] == [{"op": "function", "name": "shout"}]


def test_rules_that_would_not_run_must_be_replaced_or_retired(memory):
    a, b = companies(memory, "A", "B")
    memory.set(Company.parent, a, b)
    memory.rules.save("ownership", OWNERSHIP)
    accepted = list(accept_all(memory, "ownership").values())
    drop = {"op": "drop_field", "field": "company:parent"}
    assert problems(memory, drop) == [("rules", "ownership")]
    text = "propose company:ultimate_parent(C, C) :- company:exists(C)."
    assert problems(memory, drop, {"op": "replace_rules", "rule_set": "ownership", "text": text}) == []
    new = memory.migrate([drop, {"op": "retire_rules", "rule_set": "ownership"}])
    assert new.review.unsupported() == accepted and new.verify().ok


def test_a_replacement_may_not_begin_to_use_another_rule_set(memory):
    memory.rules.save("ancestry", ANCESTRY)
    memory.rules.save("ownership", OWNERSHIP)
    text = "use ancestry.\npropose company:ultimate_parent(C, A) :- ancestor(C, A)."
    [problem] = memory.plan_migration([{"op": "replace_rules", "rule_set": "ownership", "text": text}]).problems
    assert "did not use" in problem.message


def test_the_report_counts_entries_and_names_import_mappings(memory, tmp_path):
    (tmp_path / "in.csv").write_text("code,name,staff\nA,Alder,1\nB,Birch,2\n")
    memory.imports.load(tmp_path / "in.csv", ImportOptions(entity="Company", keys=["code"], source="reg"))
    rename = {"op": "rename_field", "field": "company:name", "to": "title"}
    report = memory.plan_migration(
        [rename, {"op": "drop_field", "field": "company:tag"}, retype("decimal", "company:staff")]
    )
    assert dict(report.affected) == {1: 2, 2: 0, 3: 2}
    assert [str(note) for note in report.notes] == ['The column "name" of the source reg will feed company:title.']


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"op": "rename_feild"}, "Did you mean rename_field"),
        ({"op": "rename_field", "field": "company:nam", "to": "x"}, "Did you mean company:name"),
        ({"op": "rename_field", "field": "company:name"}, 'lacks "to"'),
        ({"op": "rename_field", "field": "company:name", "to": "staff"}, "staff"),
        ({"op": "rename_field", "field": "company:name", "to": 3}, "3 is not"),
        ({"op": "rename_entity", "entity": "Company", "to": "Holding"}, "both called holding"),
        ({"op": "drop_field", "field": "company:code"}, "part of an identity"),
        ({"op": "drop_field", "field": "company:name", "force": True}, 'takes no "force"'),
        (retype("number"), "number"),
        (retype("ref:Nobody"), "Nobody"),
        (retype("date", date_order="ydm"), "ydm"),
        (retype("int", values=[1]), "values"),
        ({"op": "change_cardinality", "field": "company:name", "to": "many"}, "single"),
        ({"op": "change_identity", "entity": "Company", "to": []}, "identity"),
        ({"op": "change_identity", "entity": "Company", "to": ["tag"]}, "multi"),
        ({"op": "change_identity", "entity": "Company", "to": ["parent"]}, "parent"),
        ("drop_field", "not a step"),
    ],
)
def test_a_bad_step_is_named(memory, step, words):
    with pytest.raises(LedgerError, match=f"(?s)^Step 1: .*{words}"):
        memory.plan_migration([step])
