from datetime import UTC, date, datetime

from ledger_core import limits
from tests.models import BLOCKING, OWNERSHIP, Company, hold
from tests.workbench.rules.reading import links, said

RULES = "/ledgers/co/rules/"
RESULTS, WHY_NOT = RULES + "ownership/results/", RULES + "ownership/why-not/"


def ask(client, first, second, path=WHY_NOT, **more):
    return client.get(path, {"a1": first, "a2": second, "ask": 1, **more})


def test_results_lead_to_proofs_and_to_the_candidate(member, sdk):
    auditor, results = member("auditor"), RESULTS
    page = auditor.get(results)
    assert "Company Ultimate parent Proof A Ltd C Ltd Why? B Ltd C Ltd" in said(page)
    why = links(page, "Why?")[0]
    assert "(A Ltd, C Ltd) follows No run has proposed it yet." in said(auditor.get(why))
    sdk.rules.run("ownership")
    candidate = next(iter(sdk.review.pending()))
    assert links(auditor.get(why), "candidate") == [f"/ledgers/co/candidates/{candidate.id}/"]
    sdk.review.accept(candidate)
    assert "current already" in said(auditor.get(why))


def test_every_row_of_any_type_leads_to_its_own_proof(editor, sdk):
    values = {"bytes": b"x" * (limits.INLINE_BYTES + 1), "json": {"b": [1.5], "a": None}, "float": 1e-7, "bool": False}
    values |= {"date": date(2024, 2, 29), "instant": datetime(2024, 1, 1, 0, 0, 0, 5, UTC), "string": " a&b=\n+ "}
    fields = [{"name": f"a_{kind}", "type": kind} for kind in values]
    thing = {"name": "Thing", "identity": [{"name": "id"}], "fields": fields}
    sdk.update_schema({"entities": [*sdk.schema_json()["entities"], thing]})
    for kind, value in values.items():
        sdk.set(f"thing:a_{kind}", sdk.ref("Thing", id="a/b?c"), value)
    body, head = ", ".join(f"thing:a_{kind}(T, V{kind})" for kind in values), ", ".join(f"V{kind}" for kind in values)
    sdk.rules.save("all", f'p(T, {head}, 1 / 3, {2**70}, "") :- {body}. q("{"x" * 5000}").')
    [why] = links(editor.get(RULES + "all/results/"), "Why?")
    assert editor.get(why).context["answer"].proof is not None
    long = editor.get(RULES + "all/results/?goal=q")
    assert "1 row" in said(long) and links(long, "Why?") == []


def test_a_download_has_every_row_and_is_inert_in_a_spreadsheet(editor, sdk):
    sdk.rules.save("list", 'n(-4). n(N + 1) :- n(N), N < 300. p(Text, Number) :- n(Number), Text = "=1+1".')
    page = editor.get(RULES + "list/results/?goal=p")
    assert "The first 200 of 305 rows" in said(page)
    lines = editor.get(links(page, "Download CSV")[0]).getvalue().decode("utf-8-sig").splitlines()
    assert (lines[:2], len(lines)) == (["Text,Number", "'=1+1,-4"], 306)


def test_why_not_takes_names_and_links_the_claim_that_was_retracted(editor, sdk):
    claim = sdk.history(sdk.ref(Company, code="B"), Company.parent)[0].id
    sdk.retract(claim, reason="wrong")
    page = ask(editor, "a ltd", "C")
    assert "(A Ltd, C Ltd) does not follow" in said(page)
    assert f"Claim {claim} said company:parent(B Ltd, C Ltd), but it is retracted." in said(page)
    assert editor.get(links(page, f"Claim {claim}")[0]).status_code == 200


def test_why_not_spells_out_a_sum(editor, sdk):
    a, c = (sdk.ref(Company, code=code) for code in "AC")
    sdk.add(Company.tag, a, "blocked")
    hold(sdk, 1, a, c, "49.5")
    sdk.rules.save("blocking", BLOCKING)
    page = said(ask(editor, "C", "blocked", RULES + "blocking/why-not/"))
    assert (
        "With 1 match in the braces, the sum is 49.5." in page
        and "O = A Ltd, P = 49.5" in page
        and "49.5 >= 50 is false." in page
    )


def test_a_question_that_cannot_be_understood_says_what_to_give(editor):
    page = ask(editor, "Ltd", "<nobody>")
    assert page.status_code == 400 and "&lt;nobody&gt;" in page.text
    assert "More than one Company matches" in said(page) and "No Company matches" in said(page)
    assert ask(editor, "", "company/nonsense").status_code == ask(editor, "A", "\x00").status_code == 400
    assert "Did you mean ancestor?" in editor.get(WHY_NOT, {"goal": "ancestors"}).text


def test_a_past_commit_is_answered_with_the_rules_of_the_time(editor, sdk):
    then = sdk.head().seq
    sdk.rules.save("ownership", OWNERSHIP.replace("not company:parent(A, _)", "company:parent(A, _)"))
    assert "A Ltd B Ltd Why?" in said(editor.get(RESULTS))
    past = said(editor.get(RESULTS, {"at": then}))
    assert "Version 1 was in force" in past and "A Ltd C Ltd Why? B Ltd C Ltd" in past
    assert ") follows" in said(ask(editor, "A", "C", at=then)) and "does not follow" in said(ask(editor, "A", "C"))
    earlier = said(editor.get(RESULTS, {"at": then - 2, "goal": "ancestor"}))
    assert f"first saved after commit {then - 2}" in earlier and "1 row." in earlier
    assert "There were no rules yet" in said(editor.get(RULES, {"at": then - 1}))


def test_results_and_proofs_read_a_branch(editor, sdk):
    with sdk.branches.create("plan").transaction() as tx:
        tx.set(Company.name, buyer := sdk.ref(Company, code="D"), "Buyer Ltd")
        tx.set(Company.parent, sdk.ref(Company, code="C"), buyer)
    page = editor.get(RESULTS, {"branch": "plan"})
    assert "A Ltd Buyer Ltd" in said(page)
    assert "(A Ltd, Buyer Ltd) follows" in said(editor.get(links(page, "Why?")[0]))
    assert "there is company:parent(C Ltd, Buyer Ltd)" in said(ask(editor, "A", "C", branch="plan"))
