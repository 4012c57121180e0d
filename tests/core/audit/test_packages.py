import json
import re
import subprocess
import sys
import zipfile
from datetime import datetime

import bagit
import pytest
from prov.model import ProvActivity, ProvDerivation, ProvDocument, ProvInvalidation

from ledger_core import Blob, Entity, Field, Identity, LedgerError, SDKStore, View, verify_package
from ledger_core.audit import packages, spools
from ledger_core.audit.report import pages
from ledger_core.errors import ErrorCode
from tests.forgeries import Files
from tests.models import OWNERSHIP, Company, companies, refused
from tests.stories import REGISTER, tell
from tests.surroundings import ROOT


@pytest.fixture(scope="module")
def package(story, tmp_path_factory):
    return story.sdk.audit.export(tmp_path_factory.mktemp("whole") / "audit.zip")


@pytest.fixture
def files(package):
    return Files.of(package)


def test_a_package_from_any_engine_verifies(location, tmp_path):
    with tell(tmp_path, location).sdk as sdk:
        result = verify_package(sdk.export_package(tmp_path / "audit.zip").path, key=sdk.verifier_key)
    assert result.ok, result
    assert "2 accepted facts followed" in str(result)
    assert "for 2 runs" in str(result)
    assert [line for line in result.not_proved if "--since" not in line] == []


def test_the_bagit_library_accepts_the_zip_and_the_folder(story, package, tmp_path):
    zipfile.ZipFile(package.path).extractall(tmp_path / "unzipped")
    folder = story.sdk.audit.export(
        tmp_path / "folder", folder=True, cut=story.sdk.as_of(valid_at=package.manifest.cut.valid_at)
    )
    assert folder.manifest == package.manifest
    for bag in (tmp_path / "unzipped", folder.path):
        bagit.Bag(str(bag)).validate()
        assert verify_package(bag).ok
    with refused("INVALID_ARGUMENT", "not an empty folder"):
        story.sdk.audit.export(folder.path, folder=True)


def test_the_prov_library_reads_who_derived_what_from_what(story, files):
    document = ProvDocument.deserialize(content=files["data/provenance.json"].decode(), format="json")
    derived = {tuple(item.localpart for item in record.args[:2]) for record in document.get_records(ProvDerivation)}
    assert (f"entry-{story.accepted}", f"entry-{story.premise}") in derived
    assert f"entry-{story.premise}" in {item.args[0].localpart for item in document.get_records(ProvInvalidation)}
    assert all(isinstance(item.get_endTime(), datetime) for item in document.get_records(ProvActivity))
    declared = {record.identifier for record in document.get_records() if record.is_element()}
    named = {arg for record in document.get_records() if record.is_relation() for arg in record.args if arg}
    assert named <= declared


def test_it_holds_the_rules_runs_candidates_proofs_and_sources(story, files):
    rules = {item["name"]: files["data/" + item["file"]].decode() for item in files.lines("data/rules.jsonl")}
    assert rules["ownership"] == OWNERSHIP
    assert [run["digest"] for run in files.lines("data/runs.jsonl")] == [story.run.digest, story.blocking.digest]
    statuses = sorted(item["status"] for item in files.lines("data/candidates.jsonl"))
    assert statuses == ["accepted", "accepted", "pending", "rejected"]
    assert [str(item["decision"]) for item in files.lines("data/proofs.jsonl")] == [
        row["decision"] for row in files.table("decisions")
    ]
    assert files[f"data/blobs/{story.loaded.blob}"].decode() == REGISTER
    assert json.loads(files["data/unsupported.json"]) == [story.accepted]
    assert json.loads(files["data/schemas/3.json"]) == story.sdk.schema_json()


def test_the_table_of_facts_is_the_state_at_the_cut(story, files):
    stated = {(row["entity"], row["field"], row["value"]) for row in files.table("facts")}
    assert stated == {(str(item.entity), item.attribute, str(item.value)) for item in story.sdk.head().datoms()}
    assert ("company/code=B", "company:staff", "-4") in stated
    assert files.table("retractions")[0]["reason"] == "'=wrong <b>parent</b>"


def test_the_report_shows_everything_as_text_and_needs_nothing_else(story, files):
    report = files["data/report.html"].decode()
    for words in ("Cedar plc", "=wrong &lt;b&gt;parent", "C is only a nominee", "no support", "workbench verify"):
        assert words in report
    assert f"company:parent(company/code=B, company/code=C), claim {story.premise}" in report
    assert "<bdi>Alder Ltd</bdi> <span>company/code=A</span><br>ultimate parent: <b><bdi>Cedar plc" in report
    assert "<script" not in report
    assert [link for link in re.findall('(?:href|src)="([^#"][^"]*)"', report) if f"data/{link}" not in files] == []


def test_a_past_cut_gives_the_same_bytes_however_the_ledger_has_grown(tmp_path):
    told = tell(tmp_path)
    first = Files.of(told.sdk.audit.export(tmp_path / "1.zip", cut=(cut := told.sdk.head())))
    told.sdk.review.accept(next(iter(told.sdk.review.pending())))
    told.sdk.set(Company.name, told.a, "Later")
    again = told.sdk.audit.export(tmp_path / "2.zip", cut=told.sdk.as_of(cut.seq, valid_at=cut.valid_at))
    assert Files.of(again) == first


def test_a_large_package_spills_to_disk_and_into_linked_pages(memory, tmp_path, monkeypatch):
    refs = companies(memory, *(f"C{number * 37 % 100}" for number in range(100)))
    for name in ("Second", "Third"):
        with memory.transaction() as tx:
            for ref in refs:
                tx.set(Company.name, ref, name)
    cut = memory.head()
    plain = Files.of(memory.audit.export(tmp_path / "plain.zip", cut=cut))
    monkeypatch.setattr(spools, "RUN_WEIGHT", 2_000)
    monkeypatch.setattr(pages, "PAGE_ROWS", 40)
    package = memory.audit.export(tmp_path / "split.zip", cut=cut)
    split = Files.of(package)
    assert split["data/facts.csv"] == plain["data/facts.csv"]
    name, seen = "state-1.html", ""
    assert f'href="report/{name}"' in split["data/report.html"].decode()
    while name:
        seen += (page := split[f"data/report/{name}"].decode())
        name = next(iter(re.findall('href="([^"]+)" rel="next"', page)), None)
    assert seen.count("<td>Third<td>") == 100
    assert verify_package(package.path).ok


def test_it_says_when_it_did_not_make_the_report_again(story, files, package, tmp_path, monkeypatch):
    other = files.sign(story.key, layout=0).zip(tmp_path / "other.zip")
    assert "Another version" in str(verify_package(other))
    monkeypatch.setattr(packages, "REPORT_REMADE_UP_TO", 10)
    assert "--thorough" in str(verify_package(package.path))
    assert "the report and provenance.json agree" in verify_package(package.path, thorough=True).proved[-1]


class Sample(Entity):
    key: str = Identity(primary_key=True)
    data: dict = Field()
    ratio: float = Field()
    scan: Blob = Field()
    raw: bytes = Field()
    note: str = Field()


def test_awkward_values_documents_and_attachments_verify(location, tmp_path):
    with SDKStore.from_schema_classes([Sample], location) as sdk:
        scan = sdk.blobs.put(b"%PDF")
        for key in ("a/b", "..", "9007199254740993", "<script>\u2028"):
            ref = sdk.ref(Sample, key=key)
            sdk.set(
                Sample.data, ref, {"b": [1e21, 0.1 + 0.2, {"a": 2**70}], "\U0001f600": None}, meta={"confidence": 1 / 3}
            )
            sdk.set(Sample.ratio, ref, 5e-324, meta={"valid_from": "0001-01-01"})
            sdk.set(Sample.note, ref, 'line\r\n"two"\x1b\x7f')
        sdk.set(Sample.scan, ref, scan)
        sdk.set(Sample.raw, ref, bytes(range(256)) * 8_000)
        sdk.documents.set("urn:policy:7", {"value": {"limit": 5}})
        assert sdk.verify().ok
        package = sdk.export_package(tmp_path / "audit.zip")
    assert (result := verify_package(package.path)).ok, result
    assert "1 document revision" in str(result)
    assert Files.of(package)[f"data/blobs/{scan}"] == b"%PDF"


def test_a_cancelled_export_leaves_nothing(story, tmp_path):
    def cancel(stage, done, total):
        if stage == "Making the report":
            raise LedgerError(ErrorCode.CANCELLED, "Stop.", remedy="")

    with refused("CANCELLED"):
        story.sdk.audit.export(tmp_path / "audit.zip", progress=cancel)
    assert list(tmp_path.iterdir()) == []


def test_a_cut_that_a_package_cannot_show_is_refused(story, memory, tmp_path):
    for cut in (story.sdk.as_of(view=View(sources=["reg"])), story.sdk.as_of(0), memory.head()):
        with refused("INVALID_ARGUMENT"):
            story.sdk.audit.export(tmp_path / "audit.zip", cut=cut)


def test_verifying_needs_no_django(package):
    script = (
        "import sys, ledger_core; assert ledger_core.verify_package(sys.argv[1]); assert 'django' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, package.path], check=True, cwd=ROOT)
