import os
import subprocess
import sys
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

from ledger_core import SDKStore
from ledger_core.rules import plans, premises
from ledger_core.rules.program import compile_rules
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Questions
from tests.core.rules.oracle import Checker, current_facts, model, plain
from tests.core.rules.programs import LARGEST, LEDGER, WORDS, Program, some_cut, write_history
from tests.models import Company
from tests.surroundings import ROOT

SEEDS = int(os.environ.get("RULE_SEEDS", "8"))
DOMAINS = {"E": [f"company/code={word}" for word in WORDS], "N": range(LARGEST + 1), "S": WORDS}


def cases(seed, sdk, programs=4):
    random = Random(seed)
    write_history(random, sdk)
    for _ in range(programs):
        yield random, Program(random), some_cut(random, sdk)


def asking(text, cut):
    return Questions(compile_rules(text, cut.schema), cut.frame)


def rows(questions, name):
    return [tuple(map(plain, row)) for row in questions.rows(name)]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_rows_proofs_and_why_not_agree_with_a_naive_evaluator(memory, seed, monkeypatch):
    if seed % 2:  # Small ledgers then meet the batching and the scans that large ones do.
        monkeypatch.setattr(plans, "CHUNK", 3)
        monkeypatch.setattr(premises, "_FEW_KEYS", 3)
    for random, program, cut in cases(seed, memory):
        facts, depths = model(program, cut)
        written, shuffled, asked = (asking(program.text(order), cut) for order in (None, random, None))
        on_demand, checker = asked.evaluation(on_demand=True), Checker(program, cut, facts)
        for name in random.sample(program.rules, len(program.rules)):
            assert rows(written, name) == rows(shuffled, name) == sorted(facts[name]), program.text()
            possible = list(product(*(DOMAINS[kind] for kind in program.columns[name])))
            assert {row for row in possible if on_demand.holds(name, row)} == facts[name], program.text()
            for row in {*random.choices(possible, k=2), *random.sample(sorted(facts[name]), min(3, len(facts[name])))}:
                proof, attempts = asked.why(name, row), asked.why_not(name, row)
                assert (proof is not None) == any(not item.failed for item in attempts) == (row in facts[name])
                assert all(item.finding for item in attempts if item.failed)
                if proof is not None:
                    stored = Proof.from_json(proof.to_json())
                    assert checker.depth(stored, (name, row)) == depths[name, row], program.text()


def test_the_checker_refuses_a_proof_that_cites_the_wrong_claim_or_step(memory):
    caught = set()
    for _, program, cut in cases(1, memory, programs=4):
        facts, depths = model(program, cut)
        questions, checker = asking(program.text(), cut), Checker(program, cut, facts)
        for fact in sorted(depths, key=str)[:20]:
            root, *others = questions.why(fact[0], fact[1]).steps
            for index, premise in enumerate(root.premises):
                if wrong := {"claim": {"claims": ()}, "derived": {"step": 0}}.get(premise.kind):
                    forged = (*root.premises[:index], replace(premise, **wrong), *root.premises[index + 1 :])
                    with pytest.raises(AssertionError):
                        checker.depth(Proof((replace(root, premises=forged), *others)), fact)
                    caught.add(premise.kind)
    assert caught == {"claim", "derived"}


def test_scans_give_what_reducing_each_entity_gives(sdk):
    random = Random(7)
    write_history(random, sdk, writes=80)
    with sdk.transaction() as tx:  # Untroubled entities, so that the scan does not give up on the field.
        for number in range(40):
            ref = sdk.ref(Company, code=f"n{number}")
            meta = {"source": random.choice("xy"), "valid_from": random.choice(["2020-01-01", "2021-01-01"])}
            tx.set(Company.staff, ref, number, meta=meta)
            tx.set(Company.parent, ref, sdk.ref(Company, code="a"), meta=meta)
            tx.add(Company.tag, ref, "a", meta=meta)
    for number in range(10, 30):  # Changes, some backdated or tied, and corrections that keep their place.
        ref, meta = sdk.ref(Company, code=f"n{number}"), {"valid_from": random.choice(["2020-01-01", "2021-01-01"])}
        sdk.set(Company.staff, ref, -number, meta=meta | {"source": random.choice("xy")})
        sdk.set(Company.parent, ref, sdk.ref(Company, code="b"), meta=meta)
    sdk.correct(sdk.history(sdk.ref(Company, code="n10"), Company.staff)[0], 99, reason="typo")
    start = sdk.head().seq
    sdk.rules.save("tags", 'propose company:tag(C, "z") :- company:staff(C, N), N < 3.')
    sdk.rules.run("tags")
    sdk.review.decide(list(sdk.review.pending()), "accept")
    sdk.delete(sdk.ref(Company, code="n1"))
    write_history(random, sdk, writes=20)
    draft = sdk.transaction()
    draft.delete(sdk.ref(Company, code="n2"))
    draft.set(Company.staff, sdk.ref(Company, code="new"), 1)
    cuts = [some_cut(random, sdk, first) for first in (2, start, start) for _ in range(8)]
    for cut in [*cuts, sdk.head(), sdk.head().preview(draft)]:
        source, facts = premises.LedgerPremises(cut.frame), current_facts(cut)
        for name in LEDGER:
            assert set(source.relation(name).lookup((), [()]).get((), ())) == facts[name], (name, cut, cut.view)


def transcript():
    """Rows, proofs and why-nots as text. Claim ids are positions in the log, so they repeat too."""
    with SDKStore.from_schema_classes([Company]) as sdk:
        random = Random(3)
        write_history(random, sdk)
        for program in (Program(random) for _ in range(3)):
            questions = asking(program.text(), sdk.head())
            for name in program.rules:
                found = rows(questions, name)
                first = tuple(DOMAINS[kind][0] for kind in program.columns[name])
                yield from map(str, [found, *(questions.why(name, row) for row in found[:4])])
                yield from map(str, questions.why_not(name, first))


def test_any_process_gives_the_same_rows_proofs_and_findings():
    script = "from tests.core.rules.test_against_oracle import transcript; print(*transcript(), sep='\\n')"
    here = "\n".join(transcript()) + "\n"
    assert "[claim" in here
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.stdout == here, done.stderr
