import base64
import json
import struct

import pytest
import rfc8785
from hypothesis import given
from hypothesis import strategies as st

from ledger_core import Checkpoint, LedgerError, SigningKey
from ledger_core.log import merkle
from ledger_core.log.leaves import leaf_of, parse_leaf
from ledger_core.log.notes import VerifierKey
from ledger_core.log.records import CommitRecord, Record
from ledger_core.values.json import canonical_float, canonical_json
from tests.frontiers import Frontier

texts = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\x00"), max_size=20)
numbers = st.integers(1, 2**50)


def maybe(strategy):
    return st.none() | strategy


def test_json_matches_the_jcs_vectors(shared):
    inputs = sorted((shared / "vectors/jcs/input").iterdir())
    assert len(inputs) == 6
    for path in inputs:
        expected = (path.parent.parent / "output" / path.name).read_bytes()
        assert canonical_json(json.loads(path.read_bytes())).encode() == expected


def test_numbers_match_the_jcs_vectors(shared):
    for line in (shared / "vectors/jcs/numbers.csv").read_text().split():
        bits, expected = line.split(",")
        assert canonical_float(struct.unpack(">d", bytes.fromhex(bits.zfill(16)))[0]) == expected


@given(
    st.builds(
        Record,
        kind=st.sampled_from(["set", "retract", "event"]),
        **dict.fromkeys(["entity", "value", "target", "source", "reason", "meta", "tags"], maybe(texts)),
        **dict.fromkeys(["valid_from", "valid_to", "retracts", "replaces", "origin", "decision"], maybe(numbers)),
        **dict.fromkeys(["id", "seq", "time"], numbers),
        type=texts.filter(bool),
        confidence=maybe(st.floats(0, 1)),
        own_source=maybe(st.just(True)),
    )
    | st.builds(CommitRecord, *[numbers] * 5, texts, texts, maybe(texts), maybe(texts), maybe(texts)),
    st.binary(min_size=16, max_size=16),
)
def test_a_leaf_is_one_line_of_rfc_8785_and_reads_back(item, salt):
    leaf = leaf_of(item, salt)
    assert leaf == rfc8785.dumps(json.loads(leaf))
    assert b"\n" not in leaf
    assert parse_leaf(leaf) == (item, salt)


def subtrees(hashes):
    return lambda level, index: merkle.perfect_root(hashes[index << level : (index + 1) << level])


def test_roots_match_the_rfc_6962_vectors(shared):
    vectors = json.loads((shared / "vectors/merkle-rfc6962/roots.json").read_text())
    hashes = [merkle.leaf_hash(bytes.fromhex(leaf)) for leaf in vectors["leaves_hex"]]
    assert [digest.hex() for digest in hashes] == vectors["leaf_hashes_hex"]
    [roots] = [value for key, value in vectors.items() if key.startswith("root")]
    frontier = Frontier()
    for size, expected in enumerate(roots):
        assert merkle.root(subtrees(hashes), size).hex() == frontier.root().hex() == expected
        frontier.add(hashes[size % 8])


def proof_cases(shared, name):
    cases = json.loads((shared / f"vectors/merkle-rfc6962/{name}.json").read_text())
    assert len(cases) == 98
    for case in cases:
        hashes = {key: base64.b64decode(case[key] or "") for key in case if key.startswith(("root", "leafHash"))}
        yield case | hashes | {"proof": [base64.b64decode(item) for item in case["proof"] or []]}


def test_inclusion_matches_the_rfc_6962_vectors(shared):
    for c in proof_cases(shared, "inclusion"):
        assert (
            merkle.proves_inclusion(c["leafIdx"], c["treeSize"], c["leafHash"], c["proof"], c["root"]) != c["wantErr"]
        ), c


def test_consistency_matches_the_rfc_6962_vectors(shared):
    for c in proof_cases(shared, "consistency"):
        assert merkle.proves_consistency(c["size1"], c["size2"], c["root1"], c["root2"], c["proof"]) != c["wantErr"], c


def test_every_proof_that_is_made_checks():
    hashes = [merkle.leaf_hash(bytes([number])) for number in range(20)]
    tree = subtrees(hashes)
    for size in range(1, 21):
        root = merkle.root(tree, size)
        for index in range(size):
            assert merkle.proves_inclusion(index, size, hashes[index], merkle.inclusion_proof(tree, index, size), root)
            path = merkle.consistency_proof(tree, index + 1, size)
            assert merkle.proves_consistency(index + 1, size, merkle.root(tree, index + 1), root, path)


def test_notes_match_the_signed_note_vectors(shared):
    cases = json.loads((shared / "vectors/signed-note/vectors.json").read_text())
    for case in cases:
        key = VerifierKey.parse(case["vkey"])
        assert (str(key), key.open(case["note"])) == (case["vkey"], case["text"])
        with pytest.raises(LedgerError, match="does not match"):
            key.open("x" + case["note"])
    signer = SigningKey.parse(cases[0]["published_example_signer_key"])
    assert signer.sign("PeterNeumann", cases[0]["text"]) == cases[0]["note"]
    with pytest.raises(LedgerError, match="not signed by"):
        VerifierKey.parse(cases[1]["vkey"]).open(cases[0]["note"])


def test_a_checkpoint_is_origin_size_and_root():
    key = SigningKey.generate()
    checkpoint = Checkpoint.sign("example.org/log", 7, bytes(32), key)
    assert key.verifier("example.org/log").open(str(checkpoint)) == f"example.org/log\n7\n{'A' * 43}=\n"
    assert Checkpoint.parse(str(checkpoint)) == checkpoint
