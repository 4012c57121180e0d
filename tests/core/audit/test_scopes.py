import json
import random

import pytest

from ledger_core import LedgerError, Scope, limits, verify_package
from tests.forgeries import Files
from tests.models import BLOCKING, OWNERSHIP, Company, accept_all, companies, hold, refused
from tests.stories import REGISTER, tell


@pytest.fixture
def export(tmp_path):
    def build(sdk, scope, **options):
        package = sdk.audit.export(tmp_path / "part.zip", scope=scope, **options)
        files = Files.of(package)
        files.result = verify_package(package.path, key=sdk.verifier_key)
        assert files.result.ok, files.result
        files.ids = {leaf["id"] for leaf in files.leaves}
        return files

    return build


def mentions(files, text):
    return [name for name, content in files.items() if text.encode() in content]


def test_an_entity_brings_its_evidence_and_what_retracts_it_and_nothing_else(location, tmp_path, export):
    told = tell(tmp_path, location)
    with told.sdk as sdk:
        files, whole = export(sdk, Scope.entities([told.a])), Files.of(sdk.audit.export(tmp_path / "whole.zip"))
        assert {entry.id for entry in sdk.history(told.a)} | {told.premise, told.retraction} <= files.ids
    # None is shorter than five characters: salts and hashes spell three letters once in about fifty packages.
    for secret in ("Secret Ltd", "code=S", "Birch Ltd", "Cedar", "Xenon", "nominee", "cyd.clerk"):
        assert mentions(files, secret) == [] != mentions(whole, secret)
    assert "2 accepted facts followed" in str(files.result)
    assert "rest on the signer's word" in files.result.not_proved[-1]
    assert json.loads(files["data/unsupported.json"]) == [told.accepted]


def test_a_shared_source_file_is_named_and_comes_only_on_request(story, export):
    scope, blob = Scope.entities([story.a]), f"data/blobs/{story.loaded.blob}"
    without = export(story.sdk, scope)
    assert blob not in without
    assert "data/report.html" in mentions(without, story.loaded.blob.hash)
    assert export(story.sdk, scope, sources=True)[blob].decode() == REGISTER


def test_a_rejection_comes_without_a_proof_that_would_show_other_entities(memory, export):
    a, b, c = companies(memory, "A", "B", "Hidden")
    memory.set(Company.parent, a, c)
    memory.set(Company.parent, c, b)
    memory.rules.save("ownership", OWNERSHIP)
    memory.rules.run("ownership")
    memory.review.decide(memory.review.pending(), "reject", note="no")
    files = export(memory, Scope.entities([a]))
    [listed] = files.lines("data/candidates.jsonl")
    assert (listed["status"], listed["withheld"]["note"], files.table("decisions")) == ("rejected", "no", [])
    assert len(export(memory, Scope.entities([a, c])).table("decisions")) == 2


def test_an_import_brings_its_file_and_later_corrections(story, export):
    files = export(story.sdk, Scope.of_import(story.loaded))
    assert files[f"data/blobs/{story.loaded.blob}"].decode() == REGISTER
    names = {row["value"] for row in files.table("facts") if row["field"] == "company:name"}
    assert names == {"Alder Ltd", "Birch Ltd", "Cedar plc", "Secret Ltd", "Xenon Ltd"}
    assert story.premise not in files.ids


def test_a_run_brings_its_rules_candidates_and_decisions(story, export):
    files = export(story.sdk, Scope.of_run(story.run))
    assert [item["name"] for item in files.lines("data/rules.jsonl")] == ["ownership"]
    assert [item["status"] for item in files.lines("data/candidates.jsonl")] == ["accepted", "rejected", "pending"]
    assert [row["verdict"] for row in files.table("decisions")] == ["accept", "reject"]
    assert mentions(files, "holding/id=1") == []


def test_a_period_holds_what_was_recorded_in_it(story, export):
    moment = story.sdk.entry(story.retraction).time
    files = export(story.sdk, Scope.period(moment, moment))
    assert {leaf["id"] for leaf in files.leaves if "entity" in leaf} == {story.premise, story.retraction}


def test_the_same_scope_and_cut_give_the_same_bytes(tmp_path, export):
    told = tell(tmp_path)
    sdk, cut = told.sdk, told.sdk.as_of(told.before_retraction)
    first = export(sdk, Scope.entities([told.a, told.b]), cut=cut)
    sdk.set(Company.name, told.a, "Later")
    assert export(sdk, Scope.entities(["company/code=B", told.a, told.a]), cut=cut) == first
    assert told.retraction not in first.ids


def test_a_scope_that_names_nothing_is_refused(story, export):
    for scope in (Scope.entities(["company/code=Z"]), Scope.of_run(story.loaded.id), Scope.of_import(2**70)):
        with refused("NOT_FOUND"):
            export(story.sdk, scope)
    with refused("INVALID_ARGUMENT", "Nothing was recorded"):
        export(story.sdk, Scope.period(end="2001-01-01"))
    with refused("INVALID_ARGUMENT", "ends before"):
        Scope.period("2024-02-01", "2024-01-01")


def test_a_sum_too_long_to_list_is_reported_as_not_proved(memory, export, monkeypatch):
    monkeypatch.setattr(limits, "PROOF_COUNTED_ROWS", 2)
    a, x = companies(memory, "A", "X")
    memory.add(Company.tag, x, "blocked")
    for number in range(3):
        hold(memory, number, x, a, 20)
    memory.rules.save("blocking", BLOCKING)
    accept_all(memory, "blocking")
    assert "reaches beyond the scope" in str(export(memory, Scope.entities([a])).result)


def random_history(sdk, rng):
    refs, claims = companies(sdk, *"ABCDE"), []
    sdk.rules.save("ownership", OWNERSHIP + BLOCKING)
    for number in range(45):
        ref, other = rng.sample(refs, 2)
        meta = {"source": rng.choice("pq"), "valid_from": rng.choice([None, None, "2020-01-01", "2021-01-01"])}
        own = {"own_source": rng.random() < 0.5, "meta": meta}
        try:
            match rng.randrange(11):
                case 0 | 1 | 2:
                    claims.append(sdk.set(Company.parent, ref, other, meta=meta))
                case 3:
                    claims.append(sdk.add(Company.tag, ref, "blocked", meta=meta))
                case 4:
                    claims.append(hold(sdk, number, ref, other, rng.choice([30, 60])))
                case 5:
                    claims.append(sdk.remove(rng.choice([Company.parent, Company.tag, Company.name]), ref, **own))
                case 6:
                    claims.append(sdk.delete(ref, **own))
                case 7:
                    sdk.retract(rng.choice(claims or [0]), reason="wrong")
                case 8:
                    claims.append(sdk.reinstate(rng.choice(claims or [0]), reason="right"))
                case _:
                    sdk.rules.run("ownership")
                    for candidate in list(sdk.review.pending()):
                        claims.append(claim := sdk.review.accept(candidate))
                        if rng.random() < 0.2:
                            sdk.review.undo(claim)
        except LedgerError as error:
            assert error.code in (
                "NOT_FOUND",
                "NOT_RETRACTED",
                "STALE_CANDIDATE",
                "ALREADY_DECIDED",
                "INVALID_ARGUMENT",
            )
    return refs


@pytest.mark.parametrize("seed", range(8))
def test_any_part_verifies_and_shows_only_what_the_whole_does(memory, export, seed):
    refs = random_history(memory, rng := random.Random(seed))
    cut = memory.head()
    whole = export(memory, Scope.ledger(), cut=cut).table("facts")
    start, end = sorted(memory.commit(rng.randint(2, cut.seq)).time for _ in range(2))
    scopes = [Scope.period(start, end), *map(Scope.of_run, memory.rules.runs(limit=2))]
    for scope in [*scopes, *(Scope.entities([ref]) for ref in refs[:3])]:
        files = export(memory, scope, cut=cut)
        part = files.table("facts")
        assert [row for row in part if row not in whole] == []
        assert [row for row in whole if row["entity"] in scope.addresses and row not in part] == []
        assert [row for row in whole if int(row["claim"]) in files.ids and row not in part] == []
