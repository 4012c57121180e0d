"""Each tampering gives the words that the failure must hold: the file, and the entry where there is one."""

import json

import pytest

from ledger_core import Scope, SigningKey, verify_package
from tests.forgeries import LOG, Files, compact


def find(files, **members):
    return next(leaf for leaf in files.leaves if members.items() <= leaf.items())


def acceptance(files):
    return next(leaf for leaf in files.leaves if leaf.get("type") == "$decision" and "ultimate" in leaf["value"])


def changed_value(files, story):
    files.change(entry := find(files, value="Alder Ltd")["id"], value="Elder Ltd")
    return LOG, f"entry {entry}"


def changed_actor(files, story):
    files.change(entry := find(files, actor_name="bea")["id"], actor_name="eve", actor_id="eve")
    return LOG, f"entry {entry}"


def changed_time(files, story):
    files.change(story.premise, time="2020-01-01T00:00:00.000000Z")
    return LOG, f"entry {story.premise}"


def backdated_claim(files, story):
    files.change(story.premise, valid_from="2020-01-01T00:00:00.000000Z")
    return LOG, f"entry {story.premise}"


def dropped_retraction(files, story):
    files.leaves = [leaf for leaf in files.leaves if leaf["id"] != story.retraction]
    return LOG, f"entry {story.retraction}"


def swapped_lines(files, story):
    leaves = files.leaves
    at = leaves.index(find(files, value="Alder Ltd"))
    leaves[at], leaves[at + 1] = leaves[at + 1], leaves[at]
    files.leaves = leaves
    return LOG, f"entry {leaves[at + 1]['id']}"


def cut_lines(files, story):
    header = [leaf for leaf in files.leaves if leaf["kind"] == "commit"][-1]
    files.leaves = [leaf for leaf in files.leaves if leaf["id"] < header["id"]]
    return LOG, f"entry {header['id']}"


def half_a_line(files, story):
    files[LOG] = files[LOG][:-20]
    return LOG, f"line {files[LOG].count(bytes([10])) + 1}"


def forged_decision(files, story):
    decision = acceptance(files)
    files.change(decision["id"], value=decision["value"].replace("seen in the register", "seen by the board"))
    return LOG, f"entry {decision['id']}"


def edited_report(files, story):
    files["data/report.html"] = files["data/report.html"].replace(b"Alder", b"Elder")
    return ("data/report.html",)


def edited_table(files, story):
    files["data/facts.csv"] = files["data/facts.csv"].replace(b"Alder", b"Elder")
    return ("data/facts.csv",)


def emptied_retractions(files, story):
    files["data/retractions.csv"] = files["data/retractions.csv"].splitlines(keepends=True)[0]
    return ("data/retractions.csv",)


def edited_rule_file(files, story):
    name = min(name for name in files if name.endswith(".dl"))
    files[name] += b"// harmless"
    return (name,)


def edited_provenance(files, story):
    files["data/provenance.json"] = files["data/provenance.json"].replace(b'"bea"', b'"eve"')
    return ("data/provenance.json",)


def swapped_blob(files, story):
    files[name := f"data/blobs/{story.loaded.blob}"] = b"code,name\nA,Elder Ltd\n"
    return (name,)


def missing_file(files, story):
    del files["data/decisions.csv"]
    return "data/decisions.csv", "missing"


def extra_file(files, story):
    files["data/opinion.html"] = b"All is well."
    return "data/opinion.html", "extra"


TAMPERINGS = [
    *(changed_value, changed_actor, changed_time, backdated_claim, dropped_retraction, swapped_lines, cut_lines),
    *(half_a_line, forged_decision, edited_report, edited_table, emptied_retractions, edited_rule_file),
    *(edited_provenance, swapped_blob, missing_file, extra_file),
]


@pytest.fixture(scope="module")
def built(story, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    return {
        "whole": story.sdk.audit.export(folder / "whole.zip"),
        "part": story.sdk.audit.export(folder / "part.zip", scope=Scope.entities([story.a]), sources=True),
    }


@pytest.fixture
def failure(story, tmp_path):
    def verify(files):
        result = verify_package(files.zip(tmp_path / "tampered.zip"), key=story.sdk.verifier_key)
        assert not result.ok, result
        return result.failures[0]

    return verify


@pytest.mark.parametrize("scope", ["whole", "part"])
def test_the_cover_ups_alone_break_nothing(story, built, scope, tmp_path):
    files = Files.of(built[scope])
    files.leaves = files.leaves
    files.sign_log(story.key) if scope == "whole" else files.sign(story.key)
    assert verify_package(files.zip(tmp_path / "same.zip"), key=story.sdk.verifier_key).ok


@pytest.mark.parametrize("tamper", TAMPERINGS)
@pytest.mark.parametrize("scope", ["whole", "part"])
def test_a_tampering_is_caught_however_it_is_covered_up(story, built, failure, scope, tamper):
    files = Files.of(built[scope])
    words = tamper(files, story)
    assert words[0] in failure(files)
    assert "signed manifest" in (said := failure(files.rebag())) or "missing" in said
    assert all(word in said for word in (words if scope == "whole" else words[:1])), said
    said = failure(files.sign(story.key))
    assert "manifest" not in said
    assert all(word in said for word in words), said


@pytest.mark.parametrize("scope", ["whole", "part"])
def test_another_key_is_caught_only_with_the_right_one_in_hand(story, built, failure, scope, tmp_path):
    files, other = Files.of(built[scope]), SigningKey.generate()
    origin = files.manifest["ledger"]
    files["data/checkpoint"] = other.sign(origin, files["data/checkpoint"].decode().split("\n\n")[0] + "\n").encode()
    mine = str(other.verifier(origin))
    files["data/report.html"] = files["data/report.html"].replace(story.sdk.verifier_key.encode(), mine.encode())
    handover = other.sign(origin, f"ledger-workbench key handover\n{mine}\n")
    assert "another key" in failure(files.sign(other, handovers=[handover]))
    unauthenticated = verify_package(files.zip(tmp_path / "other.zip"))
    assert unauthenticated.ok
    assert mine in unauthenticated.not_proved[0]


def test_an_edited_manifest_is_caught(built, failure):
    files = Files.of(built["whole"])
    files["data/manifest.json"] = files["data/manifest.json"].replace(b'"ada"', b'"eve"')
    assert "not the manifest that was signed" in failure(files.rebag())


def test_a_part_cannot_pass_for_the_whole(story, built, failure):
    assert LOG in failure(Files.of(built["part"]).sign(story.key, scope={"kind": "ledger"}))


def test_the_signer_cannot_hide_a_fact_without_support_or_a_candidate(story, built, failure):
    for name, content in (("data/unsupported.json", b"[]\n"), ("data/candidates.jsonl", b"")):
        files = Files.of(built["whole"])
        files[name] = content
        assert failure(files.sign(story.key)).startswith(name)


def a_conclusion_that_does_not_follow(files, story):
    decision = acceptance(files)
    files.change(decision["id"], value=decision["value"].replace("company/code=C", "company/code=S"))
    files.change(story.accepted, target="company/code=S")
    return f"decision {decision['id']}"


def a_premise_that_was_never_there(files, story):
    files.change(story.premise, target="company/code=S")
    return f"the proof of decision {acceptance(files)['id']} did not hold"


def a_sum_that_falls_short(files, story):
    files.change(find(files, type="holding:percent")["id"], value="40")
    return "did not hold"


def a_claim_other_than_was_decided(files, story):
    files.change(story.accepted, target="company/code=S")
    return "does not match the claim"


def an_acceptance_without_a_decision(files, story):
    files.change(entry := find(files, value="7777")["id"], decision=acceptance(files)["id"])
    files.sign(story.key, counts=files.manifest["counts"] | {"accepted_claims": 3})
    return f"claim {entry} is marked as accepted"


def other_rule_text(files, story):
    saved = find(files, type="$rule_set")
    files.change(saved["id"], value=saved["value"].replace("not company:parent(A, _)", "company:exists(A)"))
    return f"decision {acceptance(files)['id']}"


def a_run_with_other_candidates(files, story):
    data = json.loads(find(files, id=story.run.id)["value"])
    files.change(story.run.id, value=compact(data | {"digest": "0" * 64}))
    return f"Entry {story.run.id} records other candidates"


def a_decision_without_its_parts(files, story):
    files.change(entry := acceptance(files)["id"], value="[]")
    return f"entry {entry} is malformed"


def a_retraction_of_nothing(files, story):
    files.change(story.retraction, retracts=10_000)
    return f"entry {story.retraction} retracts no earlier claim"


@pytest.mark.parametrize(
    "forge",
    [
        *(a_conclusion_that_does_not_follow, a_premise_that_was_never_there, a_sum_that_falls_short),
        *(a_claim_other_than_was_decided, an_acceptance_without_a_decision, other_rule_text),
        *(a_run_with_other_candidates, a_decision_without_its_parts, a_retraction_of_nothing),
    ],
)
def test_the_signer_cannot_forge_a_log_whose_facts_do_not_follow(story, built, failure, forge):
    files = Files.of(built["whole"])
    words = forge(files, story)
    said = failure(files.sign_log(story.key))
    assert said.startswith(LOG)
    assert words in said
