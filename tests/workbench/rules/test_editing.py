import pytest

from ledger_core import RunLimits
from tests.models import ANCESTRY, OWNERSHIP, Company
from tests.workbench.rules.reading import editor_fields, said
from workbench.rules import editing

NEW, EDITOR, CHECK = "/ledgers/co/new-rule-set/", "/ledgers/co/rules/ownership/", "/ledgers/co/check-rules/"
DIRECT = "propose company:ultimate_parent(C, P) :- company:parent(C, P)."


def send(client, shown, text, button, path=EDITOR):
    return client.post(path, editor_fields(shown) | {"text": text, button: ""})


def test_a_new_rule_set_is_saved_in_its_authors_name(editor, sdk):
    assert 'data-insert="company:ultimate_parent(Company, UltimateParent)"' in editor.get(NEW).text
    done = editor.post(NEW, {"name": " Größe 1.0 ", "text": "p(1).\r\n", "after": 0, "save": ""}, follow=True)
    assert "Saved as version 1." in said(done)
    assert (sdk.rules.get("Größe 1.0").text, sdk.rules.get("Größe 1.0").author) == ("p(1).\n", editor.user.actor)


@pytest.mark.parametrize(
    ("name", "text", "status", "message"),
    [
        ("ownership", "mine(1).", 409, "There is already a rule set named ownership"),
        ("a/b", "mine(1).", 400, "is not a name for a rule set"),
        ("x", "mine(X).", 400, "Line 1, column 6 Nothing gives X a value."),
        ("x", 'mine("\x00").', 400, "NUL"),
    ],
)
def test_a_refusal_keeps_the_text_and_writes_nothing(editor, sdk, name, text, status, message):
    seq, page = sdk.head().seq, editor.post(NEW, {"name": name, "text": text, "after": 0, "run": ""})
    assert (page.status_code, page.context["draft"].text, sdk.head().seq) == (status, text, seq)
    assert message in said(page)


def test_a_new_version_is_saved_only_after_its_changes_were_shown(editor, sdk):
    seq, shown = sdk.head().seq, send(editor, editor.get(EDITOR), DIRECT, "save")
    assert "Not saved yet." in said(shown) and "Against version 1: 1 added 1 dropped" in said(shown)
    assert "added A Ltd ultimate parent B Ltd 1 dropped A Ltd ultimate parent C Ltd" in said(shown)
    assert "Not saved yet." in said(send(editor, shown, DIRECT + " // Edited since.", "save"))
    assert sdk.head().seq == seq
    assert send(editor, shown, DIRECT, "save").url == EDITOR
    assert sdk.rules.get("ownership").text == DIRECT


def test_emptying_a_rule_set_shows_that_all_would_be_dropped(editor):
    assert "0 added 2 dropped" in said(send(editor, editor.get(EDITOR), " ", "save"))


def test_a_version_that_somebody_saved_meanwhile_is_shown_before_it_is_replaced(editor, sdk):
    shown = send(editor, editor.get(EDITOR), DIRECT, "preview")
    sdk.acting_as("bea").rules.save("ownership", OWNERSHIP + "\n// Bea's.")
    refused = send(editor, shown, DIRECT, "save")
    assert refused.status_code == 409 and "bea has saved version 2" in said(refused) and "−// Bea's." in said(refused)
    again = send(editor, refused, DIRECT, "save")
    assert "Against version 2" in said(again)
    send(editor, again, DIRECT, "save")
    assert (sdk.rules.get("ownership").version, sdk.rules.get("ownership").text) == (3, DIRECT)


def test_checking_marks_the_place_and_keeps_markup_as_text(editor):
    page = editor.post(CHECK, {"name": "x", "text": 'p("<b>").\r\nq(C) :- company:nme(C, "<i>").'})
    assert 'data-line="2" data-column="9"' in page.text and "Did you mean company:name?" in page.text
    assert "<mark>c</mark>ompany:nme(C, &quot;&lt;i&gt;&quot;)" in page.text
    assert "fit the schema" in editor.post(CHECK, {"name": "x", "text": "use ownership."}).text


def test_a_preview_samples_each_rule_and_warns_of_the_rule_sets_that_would_break(editor, sdk):
    sdk.rules.save("tops", "use ownership. top(A) :- ancestor(_, A).")
    page = editor.get(EDITOR)
    assert "ancestor 3 rows C P A Ltd B Ltd" in said(send(editor, page, ANCESTRY, "preview"))
    assert "could not run with the new text: tops" in said(send(editor, page, DIRECT, "preview"))


def test_a_runaway_preview_ends_with_a_message(editor, monkeypatch):
    monkeypatch.setattr(editing, "PAGE_LIMITS", RunLimits(rounds=50))
    page = send(editor, editor.get(EDITOR), "n(0). n(N + 1) :- n(N).", "preview")
    assert "stopped at the limit of 50 rounds" in said(page) and "tighter limits than a run" in said(page)


def test_a_preview_reads_the_branch_or_the_past_in_the_time_bar_and_saving_does_not(editor, sdk):
    with sdk.branches.create("plan").transaction() as tx:
        tx.set(Company.name, buyer := sdk.ref(Company, code="D"), "Buyer Ltd")
        tx.set(Company.parent, sdk.ref(Company, code="C"), buyer)
    on_branch, seq = EDITOR + "?branch=plan", sdk.head().seq
    page = editor.get(on_branch)
    assert f'hx-post="{on_branch}"' in page.text and 'name="save"' not in page.text
    same = said(send(editor, page, OWNERSHIP, "preview", on_branch))
    assert "on the branch plan" in same and "3 candidates" in same and "A Ltd ultimate parent Buyer Ltd" in same
    past = send(editor, page, DIRECT, "preview", f"{EDITOR}?at={seq - 2}")
    assert f"at commit {seq - 2}" in said(past) and "1 candidate" in said(past)
    confirming = said(send(editor, past, DIRECT, "save", on_branch))
    assert "Not saved yet." in confirming and "Buyer" not in confirming and sdk.head().seq == seq


def test_a_reader_sees_the_text_and_cannot_change_or_run_it(member, sdk):
    auditor, seq = member("auditor"), sdk.head().seq
    page = auditor.get(EDITOR)
    assert "readonly" in page.text and "ancestor(C, P)" in page.text and 'name="preview"' not in page.text
    for path in (NEW, EDITOR, CHECK, EDITOR + "runs/", EDITOR + "versions/"):
        assert auditor.post(path, {"name": "x", "text": "p(1).", "save": ""}).status_code == 403
    assert (member(None).get(EDITOR).status_code, sdk.head().seq) == (404, seq)


@pytest.mark.parametrize("tab", ["", "results/", "why-not/", "versions/", "runs/"])
def test_an_unknown_rule_set_is_not_found(editor, tab):
    page = editor.get(f"/ledgers/co/rules/ownershp/{tab}")
    assert page.status_code == 404 and "Did you mean ownership?" in page.text
    assert editor.get(f"/ledgers/co/rules/a%00b/{tab}").status_code == 400
