import copy
import json

from ledger_core import LedgerError, refer
from ledger_core.documents.patches import apply_patch
from ledger_core.values.json import canonical_json

# RFC 6902 wants an error where the parent of an `add` is missing. Here the parent is created.
PARENTS_ARE_CREATED = {
    "4.1. add with missing object": {"q": {"bar": 2}, "a": {"b": 1}},
    "A.12.  Adding to a Non-existent Target": {"foo": "bar", "baz": {"bat": "qux"}},
}


def test_refer_matches_the_vectors(shared):
    vectors = json.loads((shared / "vectors/merkle-reference/vectors.json").read_text())
    assert len(vectors["json"]) == 50
    for case in vectors["json"]:
        assert str(refer(json.loads(case["json"], parse_int=float))) == case["reference"], case["json"]
    for case in vectors["bytes"]:
        assert refer(bytes.fromhex(case["bytes_hex"])).digest.hex() == case["digest_hex"]
    assert refer({"a": refer([1, 2, 3])}) == vectors["embedded"][0]["reference"]


def test_patches_match_the_vectors(shared):
    files = [shared / "vectors/json-patch" / name for name in ("tests.json", "spec_tests.json")]
    cases = [case for file in files for case in json.loads(file.read_text()) if not case.get("disabled")]
    assert len(cases) == 108
    differing = {}
    for case in cases:
        try:
            result = apply_patch(copy.deepcopy(case["doc"]), case["patch"])
        except LedgerError:
            assert "error" in case, case
            continue
        if "error" in case:
            differing[case.get("comment")] = result
        else:
            assert canonical_json(result) == canonical_json(case.get("expected", case["doc"])), case
    assert differing == PARENTS_ARE_CREATED
