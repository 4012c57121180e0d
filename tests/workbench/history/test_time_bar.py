"""The time bar on the pages about all that is not a fact: settings, members, keys, packages, branches and files."""

from ledger_core import ImportOptions, ReviewPolicy, SigningKey, View
from tests.markup import cells, href, soup, texts, words
from tests.models import OWNERSHIP, Company, companies
from tests.workbench.accounts.test_every_route import OF_A_LEDGER, ROUTES
from workbench.accounts import roles
from workbench.accounts.models import Role, User
from workbench.jobs.running import run_job
from workbench.packages.models import AuditPackage
from workbench.schemas.starting import start_migration

# They show the workbench's own records, which are not in the ledger.
WITHOUT_A_PAST = {"tokens/", "jobs/", "packages/check/"}


def test_every_page_that_a_member_can_read_has_the_time_bar(store, read):
    companies(store, "A")
    paths = [route.partition(">/")[2] for route in OF_A_LEDGER if ROUTES[route].needs.get("GET") in ("read", "package")]
    without = set()
    for path in (path for path in paths if "<" not in path):
        response = read.client.get(f"/ledgers/co/{path}?at=2", follow=True)
        if response.status_code == 200 and response["Content-Type"].startswith("text/html"):
            page = soup(response)
            if [field["value"] for field in page.select("[name=at]:not([type=hidden])")] != ["2"]:
                assert "This page shows the present" in words(page.select_one(".past")), path
                without.add(path)
    assert without == WITHOUT_A_PAST


def test_named_views_are_listed_and_followed_as_they_were_defined(store, read):
    store.set(Company.name, "company/code=A", "Alder", meta={"source": "registry"})
    before = store.head().seq
    store.views.save("official", View(sources=["registry"]))
    store.views.save("gone", View())
    then = store.head().seq
    store.views.save("official", View(sources=["vendor"]))
    store.views.delete("gone")
    page = read("settings/views/", at=then)
    assert [row[:2] for row in cells(page)] == [["gone", "all sources"], ["official", "registry"]]
    assert cells(read(href(page, "official")))[0][0] == "Alder"
    assert [row[:2] for row in cells(read("settings/views/"))] == [["official", "vendor"]]
    assert texts(read("settings/views/", at=before), ".empty") == ["No view was defined then."]
    assert (list(store.views.all(store.as_of(then))), list(store.views.all())) == (["gone", "official"], ["official"])


def test_policies_and_settings_are_shown_as_they_were_and_take_no_edit(store, admin):
    before = store.head().seq
    store.rules.save("ownership", OWNERSHIP)
    store.rules.set_policy("ownership", ReviewPolicy(approvals=2))
    store.configure(snapshot_interval=3)
    then = store.head().seq
    store.rules.set_policy("ownership", ReviewPolicy())
    store.configure(snapshot_interval=7, require_branches=True)

    def at(seq, page):
        return soup(admin.get(href(soup(admin.get("/ledgers/co/settings/", {"at": seq})), page)))

    listed = at(then, "Review policy")
    assert [row[:2] for row in cells(listed)] == [["ownership", "2"]]
    policy = soup(admin.get(href(listed, "ownership")))
    assert policy.select_one("fieldset[disabled] [name=approvals] [selected]")["value"] == "2"
    assert texts(at(before, "Review policy"), ".empty") == ["There was no rule set then."]
    earlier = href(listed, "ownership").replace(f"at={then}", f"at={before}")
    assert "had not been written by then" in words(soup(admin.get(earlier)).select_one(".empty"))
    assert texts(at(then, "Editing"), "dd") == ["may go straight to the ledger", "after 3 patches"]
    assert texts(at(before, "Editing"), "dd")[1] == "after 10 patches"
    for tab in ("General", "Named views", "Editing", "Members"):
        assert at(then, tab).select(".content form") == [], tab


def test_members_are_those_that_the_log_had(ledger, store, read):
    before, (bo, cy) = store.head().seq, (User.objects.create_user(name) for name in ("bo", "cy"))
    roles.assign(ledger, bo, Role.EDITOR, store.actor)
    roles.assign(ledger, cy, Role.AUDITOR, store.actor)
    then = store.head().seq
    roles.assign(ledger, bo, Role.REVIEWER, store.actor)
    roles.assign(ledger, cy, None, store.actor)
    page = read("members/", at=then)
    assert [texts(row, "strong, span") for row in page.select(".people li")] == [["bo", "Editor"], ["cy", "Auditor"]]
    assert texts(page, ".entry > span:first-child") == ["cy became auditor", "bo became editor"]
    assert texts(read("members/", at=store.head().seq), ".people span") == ["Reviewer"]
    assert texts(read("members/", at=before), ".empty") == ["Nobody had been given a role by then."]


def test_the_verifier_key_is_the_one_in_use_then(store, read):
    then, old = store.head().seq, store.verifier_key
    new = store.audit.rotate_key(SigningKey.generate())
    assert (texts(read("settings/", at=then), "pre"), texts(read("settings/"), "pre")) == ([old], [new])
    assert (texts(read("packages/keys/", at=then), "pre"), texts(read("packages/keys/"), "pre")) == ([old], [new, old])
    assert texts(read("settings/", at="1999-01-01"), "pre") == texts(read("packages/keys/", at=0), "pre") == []


def test_a_package_is_built_at_both_times_of_the_bar_and_listed_from_then_on(store, read):
    companies(store, "A")
    then = store.head().seq
    companies(store, "B")
    form = read("packages/", at=then, valid="2999-01-01T12:00:00Z").select_one("form.scope")
    filled = {name: form.select_one(f"[name={name}]")["value"] for name in ("commit", "valid")}
    read.client.post("/ledgers/co/packages/", filled)
    run_job((package := AuditPackage.objects.get()).pk)
    assert (package.cut_seq, package.valid_at.isoformat()) == (then, "2999-01-01T12:00:00+00:00")
    assert len(read("packages/", at=store.head().seq).select(".entry")) == 1
    assert read("packages/", at=store.head().seq - 1).select(".entry") == []
    refused = soup(read.client.post("/ledgers/co/packages/", {"valid": "soon"}), 400)
    assert 'Valid at: "soon" is not a date' in words(refused.select_one("[role=alert]"))


def test_a_migration_is_listed_from_its_commit_on(ledger, store, read):
    before = store.head().seq
    run_job(start_migration(ledger, [{"op": "drop_field", "field": "company:tag"}], store.actor).pk)
    assert texts(read("schema/migrations/", at=before), ".timeline > li") == ["It had not been migrated by then."]
    assert texts(read("schema/migrations/", at=before + 1), ".timeline strong") == ["Migrated"]


def test_branches_are_listed_in_the_state_that_they_had(store, read):
    def listed(**query):
        return [texts(read("branches/", **query, **tab), "tbody th a") for tab in ({}, {"ended": 1})]

    before = store.head().seq
    first, second = store.branches.create("first"), store.branches.create("second")
    first.close(reason="not needed")
    then = store.head().seq
    second.close(reason="nor this")
    store.branches.create("third")
    permalink = href(read("branches/"), "Copy permalink")
    store.branches.create("fourth")
    assert (listed(at=before), listed(at=then)) == ([[], []], [["second"], ["first"]])
    assert listed() == [["fourth", "third"], ["second", "first"]]
    assert texts(read(permalink), "tbody th a") == ["third"]
    assert "not needed" in words(read("branches/first/", at=then))
    assert "It was open then" in words(page := read("branches/second/", at=then)) and "nor this" not in words(page)
    assert "nor this" in words(read(href(page, "See it as it is now")))
    assert "It had not been begun by then" in words(read("branches/third/", at=then))


def test_a_branch_is_compared_at_the_valid_time_and_decided_only_in_full_sight(store, member):
    store.set(Company.name, "company/code=A", "Alder", meta={"valid_from": "2020-01-01"})
    store.views.save("vendor", View(sources=["vendor"]))
    with store.branches.create("fix").transaction() as tx:
        tx.set(Company.name, "company/code=A", "Ash", meta={"valid_from": "2021-01-01", "valid_to": "2022-01-01"})
    reviewer = member("reviewer")
    now, then, viewed = (
        soup(reviewer.get("/ledgers/co/branches/fix/", query))
        for query in ({}, {"valid": "2021-06-01"}, {"view": "vendor"})
    )
    assert cells(now) == [["Alder", "Name", "from 2021-01-01 until 2022-01-01", "Alder", "Ash"]]
    assert [row[1:] for row in cells(then)] == [["name", "Alder", "Ash"]]
    assert [bool(page.select("[value=merge]")) for page in (now, then, viewed)] == [True, False, False]
    assert cells(soup(reviewer.get(href(then, "Copy permalink"), follow=True))) == cells(then)
    assert "Ash" in words(soup(reviewer.get(href(then, "Open in Changes"), follow=True)).select_one("tbody"))


def test_files_are_listed_from_when_they_were_first_stored(store, read):
    store.blobs.put(b"early", filename="early.txt")
    companies(store, "A")
    then = store.head().seq
    late = store.blobs.put(b"late", filename="late.txt")
    store.blobs.put(b"early")
    assert texts(read("files/", at=then), "tbody th a") == ["early.txt"]
    assert sorted(texts(read("files/"), "tbody th a")) == ["early.txt", "late.txt"]
    assert "had not been stored by then" in words(read(f"files/{late.hash}/", at=then))
    assert "had not been stored" not in words(read(href(read(f"files/{late.hash}/"), "Copy permalink")))


def test_a_file_that_a_commit_stored_is_listed_at_that_commit(store, read, tmp_path):
    (file := tmp_path / "registry.csv").write_text("code\nB\n")
    store.imports.load(file, ImportOptions(entity="Company", keys=["code"], source="registry"))
    seq = store.head().seq
    assert [texts(read("files/", at=at), "tbody th a") for at in (seq - 1, seq)] == [[], ["registry.csv"]]


def test_a_recorded_time_before_the_ledger_began_offers_valid_time(store, read):
    store.set(Company.name, "company/code=A", "Alder", meta={"valid_from": "2001-01-01"})
    page = read("entity/", ref="company/code=A", at="2002-01-01")
    [offer] = (link["href"] for link in page.select(".past a") if "valid at that date" in link.text)
    assert read(offer).h1.text == "Alder"
