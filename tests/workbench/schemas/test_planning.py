import json
import re
from html import unescape

import pytest

from tests.models import Company, refused
from workbench.jobs.models import Job
from workbench.jobs.running import run_job
from workbench.schemas.models import SchemaMigration
from workbench.schemas.plans import parse_plan

PLAN = "/ledgers/co/schema/plan/"
TO_INT = {"op": "change_type", "field": "company:name", "to": "int"}


def finished(client, response):
    run_job(Job.objects.latest("created").pk)
    return client.get(response.url)


def dry_run(client, *steps):
    if steps:
        assert client.post(f"{PLAN}json/", {"text": json.dumps(steps)}).status_code == 302
    return finished(client, client.post(PLAN))


def link(page, words):
    return unescape(re.search(rf'href="([^"]+)">{words}', page.text)[1])


def migrate(client, page):
    return client.post(f"{PLAN}{page.context['job'].pk}/")


def test_values_that_cannot_be_converted_are_listed_mended_and_migrated(ledger, admin):
    said = ["n/a", "<i>two\nlines</i>", "12"]
    first, _, _ = (ledger.store.set(Company.name, "company/code=A", text) for text in said)
    tried = dry_run(admin, TO_INT)
    assert "has 2 problems" in tried.text and f"Entry {first}" in tried.text and "<i>" not in tried.text
    assert (migrate(admin, tried).status_code, SchemaMigration.objects.count()) == (409, 0)

    step = link(tried, "Adjust step 1")
    rows = admin.get(step).context["rows"]
    assert [row.old for row in rows] == said[:2]
    admin.post(step, {"old": [row.token for row in rows], "new": ["", "2"], "unset": ["1"], "save": ""})
    tried = dry_run(admin)
    assert "The plan can run" in tried.text and "2 values are replaced" in tried.text

    started = migrate(admin, tried)
    assert migrate(admin, tried).url == started.url
    assert "The ledger is migrated" in finished(admin, started).text
    assert [entry.value for entry in ledger.store.history("company/code=A")] == [None, 2, 12]
    assert ledger.store.migration.actor == admin.user.actor


def test_nothing_is_hidden_or_merged_until_its_step_says_so(ledger, admin):
    for code, tags in (("A", "xy"), ("B", "z")):
        ledger.store.set(Company.name, f"company/code={code}", "Same")
        for tag in tags:
            ledger.store.add(Company.tag, f"company/code={code}", tag)
    single = {"op": "change_cardinality", "field": "company:tag", "to": "single"}
    tried = dry_run(admin, single, {"op": "change_identity", "entity": "Company", "to": ["name"]})
    assert "would be hidden" in tried.text and "would both be company/name=Same" in tried.text
    admin.post(link(tried, "Adjust step 1"), {"keep": "on"})
    admin.post(link(tried, "Adjust step 2"), {"merge": "on"})
    finished(admin, migrate(admin, dry_run(admin)))
    assert [item.name for item in ledger.store.find("Company")] == ["Same"]


@pytest.mark.parametrize("answer", [{"retire": ""}, {"text": "named(C) :-\r\n company:legal(C, _)."}])
def test_a_rule_set_that_would_break_is_replaced_or_retired(ledger, alder, admin, answer):
    ledger.store.rules.save("tagged and named", "named(C) :- company:name(C, _), company:tag(C, _).")
    rename = {"op": "rename_field", "field": "company:name", "to": "legal"}
    tried = dry_run(admin, {"op": "drop_field", "field": "company:tag"}, rename)
    form = link(tried, "Replace or retire it")
    assert "company:legal(C, _)" in admin.get(form).text
    admin.post(form, {"retire": ""})
    admin.post(form, answer)
    finished(admin, migrate(admin, dry_run(admin)))
    rule_set = ledger.store.rules.get("tagged and named")
    assert (ledger.generation, rule_set.retired) == (2, "retire" in answer)
    assert rule_set.retired or rule_set.text == "named(C) :-\n company:legal(C, _)."


def test_a_dry_run_from_before_another_migration_starts_nothing(ledger, alder, admin, request):
    tried = dry_run(admin, {"op": "drop_field", "field": "company:tag"})
    request.getfixturevalue("migrate")({"op": "rename_field", "field": "company:name", "to": "legal"})
    assert "migrated since this plan was made" in migrate(admin, tried).text


def test_steps_are_removed_and_the_plan_discarded(admin):
    admin.post(f"{PLAN}json/", {"text": json.dumps([TO_INT, {"op": "drop_field", "field": "company:tag"}])})
    shown = admin.post(PLAN, {"remove": 1}, follow=True).text
    assert "Drop company:tag" in shown and "Change the type" not in shown
    assert "has no steps" in admin.post(PLAN, {"discard": ""}, follow=True).text
    assert (admin.post(PLAN).status_code, Job.objects.count()) == (400, 0)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[{"op": }]', "Line 1, column 9"),
        ('{"op": "drop_field"}', "not a list"),
        ('[{"op": "function", "name": "os.system"}]', "is not an operation"),
        ('["print"]', "is not a step"),
        (json.dumps([TO_INT | {"field": "company:nme"}]), "Did you mean company:name?"),
        (json.dumps([TO_INT | {"values": {"\0": 1}}]), "NUL"),
        (json.dumps([TO_INT | {"values": {"\ud800": 1}}]), "surrogate"),
        (json.dumps([TO_INT | {"decimal": ";"}]), "Step 1"),
        ("[" * 100_000, "nested too deeply"),
    ],
)
def test_a_bad_plan_is_refused_and_stays_in_the_form(admin, text, said):
    response = admin.post(f"{PLAN}json/", {"text": text})
    assert (response.status_code, said in response.text, response.context["text"]) == (400, True, text)


def test_a_plan_with_a_repeated_key_is_refused():
    with refused("INVALID_VALUE", 'the key "field" more than once'):
        parse_plan('[{"op": "drop_field", "field": "company:name", "field": "company:tag"}]')
