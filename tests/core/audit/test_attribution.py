"""What a package says of who made a claim, and of the files that support it."""

import html
import zipfile

from ledger_core import Event, ReviewPolicy, Scope, SDKStore, verify_package
from tests.models import Company, companies


def report_of(path):
    with zipfile.ZipFile(path) as package:
        return html.unescape(
            "".join(package.read(name).decode() for name in package.namelist() if name.endswith(".html"))
        )


def test_an_entitys_package_has_its_attached_file_by_name_and_type(memory, tmp_path):
    a, b = companies(memory, "A", "B")
    own, other = (memory.blobs.put(content, "application/pdf") for content in (b"own", b"other"))
    for ref, blob in ((a, own), (b, other)):
        file = {"$blob": blob.hash, "filename": f"deed of {ref.code}.pdf"}
        memory.events.append(Event("attachment", [ref], {"attachments": [file]}))
    memory.export_package(path := tmp_path / "a.zip", scope=Scope.entities([a]), sources=True)
    with SDKStore.open_package(path) as opened:
        assert (opened.blobs.get(own), other in opened.blobs) == (b"own", False)
    report = report_of(path)
    assert "deed of A.pdf" in report and "application/pdf" in report and "deed of B" not in report


def test_the_report_names_each_drafter_and_the_approver(memory, tmp_path):
    memory.acting_as("dora").branches.create("edits")
    for who, code in (("dora", "A"), ("eve", "B")):
        with memory.acting_as(who).branches.get("edits").transaction() as tx:
            tx.set(Company.name, f"company/code={code}", code)
    memory.acting_as("max").branches.get("edits").merge()
    memory.export_package(path := tmp_path / "b.zip", scope=Scope.entities([memory.ref(Company, code="B")]))
    assert "drafted by eve, approved by max" in report_of(path) and "drafted by dora" not in report_of(path)
    assert verify_package(path, thorough=True).ok


def test_the_table_of_decisions_names_the_policy_and_not_whoever_ran_the_rules(memory, tmp_path):
    companies(memory, "A")
    memory.rules.save("all", 'propose company:tag(C, "seen") :- company:exists(C).')
    memory.acting_as("pat").rules.set_policy("all", ReviewPolicy(auto_accept_above=0.5))
    memory.acting_as("eda").rules.run("all")
    path = tmp_path / "a.zip"
    assert memory.export_package(path).manifest.format == 2
    with zipfile.ZipFile(path) as package:
        [table] = (package.read(name).decode() for name in package.namelist() if name.endswith("decisions.csv"))
    assert "the policy that pat set" in table and "eda" not in table and verify_package(path).ok
