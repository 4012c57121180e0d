"""The documented format is enough to write another verifier."""

import ast
import random
import subprocess
import sys

import pytest
from cryptography.exceptions import InvalidSignature

from ledger_core import Scope, SigningKey
from tests import outside_verifier
from tests.core.audit import test_tampering as tamperings
from tests.core.audit.test_scopes import random_history
from tests.forgeries import Files
from tests.models import Company
from tests.stories import tell

NOT_REMADE = ("edited_report", "emptied_retractions", "edited_rule_file", "edited_provenance")


def accepts(sdk, path, **options):
    package = sdk.export_package(path, **options)
    return outside_verifier.verify_zip(path, sdk.verifier_key) == (package.checkpoint.size, package.checkpoint.root)


def test_it_runs_with_nothing_of_ours(story, tmp_path):
    with open(outside_verifier.__file__) as file:  # noqa: PTH123
        tree = ast.parse(file.read())
    imported = [
        getattr(node, "module", None) or node.names[0].name for node in ast.walk(tree) if hasattr(node, "names")
    ]
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"cryptography", "rfc8785"}
    package = story.sdk.export_package(tmp_path / "audit.zip")
    command = [sys.executable, "-I", outside_verifier.__file__, package.path, story.sdk.verifier_key]
    assert f"of {package.checkpoint.size} leaves" in subprocess.check_output(command, text=True)


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_same_facts_from_any_history(memory, tmp_path, seed):
    refs = random_history(memory, random.Random(seed))
    for text in ("=1+1", "'quoted", " -x", "", "a\r\nb"):
        memory.add(Company.tag, refs[0], text)
    assert accepts(memory, tmp_path / "whole.zip")
    assert accepts(memory, tmp_path / "then.zip", cut=memory.as_of(valid_at="2020-06-01"))
    assert accepts(memory, tmp_path / "part.zip", scope=Scope.entities(refs[:2]))


def test_it_follows_a_migration(tmp_path):
    new = tell(tmp_path).sdk.migrate([{"op": "change_cardinality", "field": "company:name", "to": "multi"}])
    assert accepts(new, tmp_path / "whole.zip")
    assert accepts(new, tmp_path / "part.zip", scope=Scope.entities(["company/code=A"]))


@pytest.mark.parametrize("whole", [True, False])
def test_it_catches_the_tamperings(story, tmp_path, whole):
    scope = None if whole else Scope.entities([story.a])
    package = story.sdk.export_package(tmp_path / "audit.zip", scope=scope, sources=True)
    for tamper in tamperings.TAMPERINGS:
        tamper(files := Files.of(package), story)
        signed_anew = tamper.__name__ not in (*NOT_REMADE, "missing_file", "extra_file")
        for cover_up in [files.rebag, lambda files=files: files.sign(story.key)][: 1 + signed_anew]:
            with pytest.raises((ValueError, InvalidSignature)):
                outside_verifier.verify_zip(cover_up().zip(tmp_path / "forged.zip"), story.sdk.verifier_key)
    with pytest.raises(ValueError, match="another key"):
        outside_verifier.verify_zip(package.path, str(SigningKey.generate().verifier(story.sdk.origin)))
