"""Whom the pages name for a claim."""

from ledger_core import ImportOptions, ReviewPolicy
from tests.markup import texts, words
from tests.models import Company, companies

A = "company/code=A"


def test_a_merged_claim_names_its_drafter_and_its_approver_everywhere(store, read):
    branch = store.acting_as("dora").branches.create("new rating")
    with branch.transaction() as tx:
        tx.set(Company.name, A, "Alder")
    merged = store.acting_as("max").branches.get("new rating").merge()
    claim = merged.entry_ids[0]
    entity, commit = read("entity/", ref=A), read(f"commits/{merged.seq}/")
    pages = (entity.select_one(".values"), entity.select_one(".timeline"), commit, read(f"entries/{claim}/"))
    for page in (*pages, read(f"entries/{claim}/chain/")):
        assert "drafted by dora, approved by max" in words(page)
    assert "dora" in texts(commit, "dd")
    assert read("branches/new rating/", at=1, status=200).select_one('a[href^="/ledgers/co/branches/new%20rating/"]')


def test_what_a_policy_accepted_names_the_policy_and_leads_to_its_proof(store, read):
    companies(store, "A")
    store.rules.save("all", 'propose company:tag(C, "seen") :- company:exists(C).')
    store.acting_as("pat").rules.set_policy("all", ReviewPolicy(auto_accept_above=0.5))
    store.acting_as("root").rules.run("all")
    values = read("entity/", ref=A).select_one(".values")
    assert "accepted automatically, by the policy that pat set" in words(values) and "root" not in words(values)
    [proof] = (link["href"] for link in values.select("a") if words(link) == "its proof")
    assert "The proof that it was accepted on" in words(read(proof))


def test_a_reinstatement_and_a_correction_keep_the_file_and_say_who_made_them(store, read, tmp_path):
    (file := tmp_path / "list.csv").write_text("code,name,staff\nA,Alder,3\n")
    store.imports.load(file, ImportOptions(entity="Company", source="vendor"))
    [name], [staff] = (store.history(A, field) for field in (Company.name, Company.staff))
    store.retract(name, reason="doubted")
    store.acting_as("bo").reinstate(name, reason="confirmed")
    store.acting_as("cy").correct(staff, 4, reason="miscounted")
    first, second = texts(read("entity/", ref=A), ".provenance")
    assert first.startswith("vendor, list.csv row 2 reinstated by bo") and "confirmed" in first
    assert second.startswith("vendor, list.csv row 2 corrected by cy") and "miscounted" in second
