"""The library's advice, as a page words it."""

import ast
import re

from django.template.loader import render_to_string

from ledger_core import verify_package
from tests.surroundings import ROOT
from workbench.ledgers.templatetags.advice import on_page

REACHES_PAGES = ("ingest", "values", "branches", "migration")


def sentences_of(folder):
    for path in (ROOT / "ledger_core" / folder).rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        texts = (node for node in nodes if isinstance(node, ast.Constant) and id(node) not in docstrings)
        yield from (node.value for node in texts if isinstance(node.value, str) and node.value[:1].isupper())


def test_no_option_or_function_is_left_in_it():
    advice = [on_page(sentence) for folder in REACHES_PAGES for sentence in sentences_of(folder)]
    assert len(advice) > 100
    assert [text for text in advice if re.search(r"--[a-z]|plan_migration|rebase", text)] == []


def test_what_a_verification_did_not_prove_names_no_option(ledger, tmp_path):
    ledger.store.export_package(path := tmp_path / "audit.zip")
    for result in (ledger.store.verify(), verify_package(path)):
        assert "--since" in " ".join(result.not_proved)
        page = render_to_string("packages/outcome.html", {"job": {"result": result}})
        assert "Not proved" in page and not re.search(r"--[a-z]", page)
