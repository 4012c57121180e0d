import html
import json
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.workbench.documents.test_reading import POLICY, words

EDIT = "/ledgers/co/document/edit/"


def form_of(response):
    """What the editor would post if nothing were typed."""
    page = response.content.decode()
    fields = {name: re.search(f'name="{name}"[^>]* value="([^"]*)"', page)[1] for name in ("id", "parent")}
    text = re.search(r"<textarea[^>]*>\n(.*)</textarea>", page, re.DOTALL)
    return {name: html.unescape(item) for name, item in (fields | {"text": text[1] if text else ""}).items()}


@pytest.fixture
def documents(ledger):
    ledger.store.documents.set(POLICY, {"value": {"limit": 5, "big": 9007199254740993, "s": "</textarea>\r\n"}})
    return ledger.store.documents


@pytest.fixture
def form(documents, editor):
    opened = form_of(editor.get(EDIT, {"id": POLICY}))
    return opened | {"text": opened["text"].replace('"limit": 5', '"limit": 6').replace("\n", "\r\n")}


def test_an_edit_is_stored_as_a_patch_of_the_difference_once(documents, editor, form):
    preview = editor.post(EDIT, form | {"preview": ""})
    assert ("value › limit changed 5 6" in words(preview), len(documents.history(POLICY))) == (True, 1)
    assert "the board said so" in words(editor.post(EDIT, form | {"note": "the board said so"}, follow=True))
    assert "Nothing was written" in words(editor.post(EDIT, form, follow=True))
    _, revision = documents.history(POLICY)
    assert (revision.ops, revision.actor.name) == ([{"op": "replace", "path": "/value/limit", "value": 6}], "editor")


def test_an_overtaken_edit_loses_nothing_of_either_side(documents, editor, form):
    documents.write_value(POLICY, "/owner", "Legal")
    refused = editor.post(EDIT, form)
    assert (refused.status_code, 'value › owner removed "Legal"' in words(refused)) == (409, True)
    assert (form_of(refused)["text"], documents.read_value(POLICY, "/limit")) == (form["text"], 5)
    editor.post(EDIT, form_of(refused))
    assert documents.read_value(POLICY, "/limit") == 6


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{"value":\n {,}}', "Line 2, column 3"),
        ("[]", "An envelope is an object"),
        ('{"value": {"limit": "six"}}', "/value/limit: 'six' is not of type 'integer'"),
        ('{"value": "\\u0000"}', "NUL"),
        ('{"value": "\\ud800"}', "lone surrogate"),
    ],
)
@pytest.mark.parametrize("button", [{}, {"preview": ""}])
def test_a_bad_edit_is_explained_and_kept_in_the_form(documents, editor, form, text, fault, button):
    documents.set("urn:schema:p", {"value": {"properties": {"limit": {"type": "integer"}}}})
    documents.bind("urn:policy:*", "urn:schema:p")
    refused = editor.post(EDIT, form | {"text": text} | button)
    assert (refused.status_code, form_of(refused)["text"], len(documents.history(POLICY))) == (400, text, 1)
    assert fault in words(refused)


def test_a_new_document_never_replaces_one(documents, editor):
    blank = form_of(editor.get(EDIT))
    assert "is taken" in words(editor.post(EDIT, blank | {"id": POLICY}))
    editor.post(EDIT, blank | {"id": " urn:new "})
    assert (documents.get("urn:new"), len(documents.history(POLICY))) == ({"value": {}}, 1)


def test_a_document_too_large_for_the_form_is_edited_as_a_file(documents, editor):
    documents.set(POLICY, {"value": ["x" * 2_600_000, 1]})
    opened = editor.get(EDIT, {"id": POLICY})
    assert "too large to edit here" in words(opened)
    envelope = json.loads(editor.get("/ledgers/co/document/json/", {"id": POLICY}).content)
    envelope["value"][1] = 2
    editor.post(
        EDIT, form_of(opened) | {"file": SimpleUploadedFile("a.json", json.dumps(envelope).encode("utf-8-sig"))}
    )
    assert documents.last(POLICY).ops == [{"op": "replace", "path": "/value/1", "value": 2}]


def test_only_the_revision_that_was_seen_is_deleted_and_an_old_one_can_be_restored(documents, editor):
    first, delete = documents.last(POLICY), f"/ledgers/co/document/delete/?id={POLICY}"
    second = documents.write_value(POLICY, "/limit", 9)
    assert [editor.post(delete, sent).status_code for sent in ({}, {"parent": first.hash})] == [409, 409]
    editor.post(delete, {"parent": second.hash})
    assert documents.get(POLICY) is None
    editor.post(EDIT, form_of(editor.get(EDIT, {"id": POLICY, "to": first.entry.id})))
    assert documents.get(POLICY) == documents.at(first)


def test_where_branches_are_required_an_edit_goes_onto_the_one_that_is_named(ledger, documents, editor, form):
    ledger.store.configure(require_branches=True)
    refused = editor.post(EDIT, form)
    assert ("only through a branch" in words(refused), form_of(refused)["text"]) == (True, form["text"])
    shown = editor.post(EDIT, form | {"onto": "raise it", "note": "agreed"}, follow=True)
    assert ("limit changed 5 6" in words(shown), "draft on this branch" in words(shown)) == (True, True)
    again = form_of(editor.get(EDIT, {"id": POLICY, "branch": "raise it"}))
    editor.post(EDIT + "?branch=raise+it", again | {"text": '{"value": {"limit": 7}}'})
    branch = ledger.store.branches.get("raise it")
    assert (branch.cut().documents.read_value(POLICY), documents.read_value(POLICY, "/limit")) == ({"limit": 7}, 5)
    branch.merge()
    assert [item.entry.meta.get("note") for item in documents.history(POLICY)] == [None, "agreed", None]


def test_saving_under_a_merged_branchs_name_gives_the_true_reason(ledger, editor):
    sdk = ledger.store
    with sdk.acting_as("dora").branches.create("old").transaction() as tx:
        tx.documents.set("urn:a", {"value": 1})
    sdk.branches.get("old").merge()
    sdk.documents.set("urn:a", {"value": 2})
    sdk.configure(require_branches=True)
    form = {"id": "urn:a", "parent": sdk.documents.head("urn:a"), "text": '{"value": 3}', "onto": "old"}
    answer = editor.post("/ledgers/co/document/edit/", form)
    assert "The branch old was already merged" in answer.text and "changed while you were editing" not in answer.text
    assert ">Save</button>" in answer.text and "&quot;value&quot;: 3" in answer.text
