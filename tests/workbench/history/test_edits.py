from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.markup import Form, cells, href, soup, texts, words
from tests.models import Company, companies

A = "company/code=A"
ENTITY = f"/ledgers/co/entity/?ref={A}"


def opened(client, link, at=ENTITY):
    return Form(client, href(soup(client.get(at)), link))


def test_an_editor_creates_an_entity_in_one_commit(store, editor):
    companies(store, "P")
    form = opened(editor, "New Company", "/ledgers/co/entities/")
    typed = {"key_code": "a/b", "field_name": "Alder", "field_staff": "0", "field_parent_search": "p ltd"}
    page = form.send(source="phone", valid_from="2024-01-01", **typed)
    made = store.get(Company, code="a/b")
    assert (words(page.h1), made.staff, made.parent.code) == ("Alder", 0, "P")
    start = datetime(2024, 1, 1, tzinfo=UTC)
    told = {(entry.seq, entry.source, entry.valid_from, entry.actor.name) for entry in store.history(made)}
    assert told == {(store.head().seq, "phone", start, "editor")}

    again = opened(editor, "New Company", "/ledgers/co/entities/")
    assert "already a Company with this key" in words(again.send(400, key_code="a/b"))
    assert "limit of 2,000 bytes" in words(again.send(400, key_code="k" * 10_000))
    assert "This field is required" in words(again.send(400, key_code="   "))
    again.send(key_code=" B ", field_name="   ")
    assert store.get(Company, code="B").name is None


def test_changing_keeps_the_past_and_correcting_rewrites_it(store, editor):
    store.set(Company.name, A, "Alder", meta={"valid_from": "2020-01-01", "source": "registry"})
    opened(editor, "Change name").send(value="Birhc", valid_from="2023-01-01", source="bank")
    correction = opened(editor, "Correct name")
    assert "already says" in words(correction.send(400, reason="typo"))
    correction.send(value="Birch", reason="typo")
    assert [store.as_of(valid_at=day).get(A).name for day in ("2022-01-01", "2023-06-01")] == ["Alder", "Birch"]
    assert (store.history(A)[-1].source, store.history(A)[-1].reason) == ("bank", "typo")


def test_ending_a_value_one_of_many_and_the_entity_and_listing_it_again(store, editor):
    companies(store, "A")
    store.set(Company.staff, A, 5)
    store.add(Company.tag, A, "listed")
    opened(editor, "End staff").send()
    ending = opened(editor, "End tag")
    opened(editor, "Add tag").send(value="bank")
    ending.send(409)
    ending.send()
    assert (store.get(A).staff, store.get(A).tag) == (None, {"bank"})
    opened(editor, "End this entity").send()
    assert store.get(A) is None
    opened(editor, "List it again").send()
    assert store.get(A).name is None


def test_retracting_and_reinstating_start_from_the_timeline(store, editor):
    claim = store.set(Company.name, A, "Alder")
    chain = f"/ledgers/co/entries/{claim}/chain/#amend"
    assert href(soup(editor.get(ENTITY)), "Retract") == chain
    store.retract(claim, reason="wrong")
    assert href(soup(editor.get(ENTITY)), "Reinstate") == chain
    store.reinstate(claim, reason="right")
    assert "Reinstate" not in texts(soup(editor.get(ENTITY)), "a")


@pytest.mark.parametrize("link", ["Change name", "Correct name", "End name"])
def test_a_form_opened_before_somebody_elses_change_shows_it_and_keeps_what_was_typed(store, editor, link):
    companies(store, "A")
    form = opened(editor, link)
    store.acting_as("bea").set(Company.name, A, "Theirs")
    typed = {"value": "Mine", "reason": "mine", "source": "mine"}
    page = form.send(409, **typed)
    assert words(page.select_one("[role=alert] li")).startswith("bea, ")
    assert "name is Theirs" in words(page.select_one("[role=alert] li"))
    assert store.history(A)[-1].value == "Theirs"
    kept = {item["name"]: item["value"] for item in page.select(".edit-form input[value]") if item["name"] in typed}
    assert kept and kept.items() <= typed.items()
    form.send()
    assert store.history(A)[-1].actor.name == "editor"


def test_a_change_to_another_field_does_not_stop_it_and_a_mistake_does_not_hide_one_to_this(store, editor):
    companies(store, "A")
    first, second = opened(editor, "Change name"), opened(editor, "Set staff")
    store.set(Company.staff, A, 7)
    first.send(value="Alder")
    second.send(400, value="many")
    second.send(409, value="8")
    assert (store.get(A).name, store.get(A).staff) == ("Alder", 7)


def test_a_link_from_before_somebody_elses_change_opens_a_form_that_shows_it(store, editor):
    companies(store, "A")
    stale = soup(editor.get(ENTITY))
    store.acting_as("bea").set(Company.name, A, "Theirs")
    ending, correcting = (soup(editor.get(href(stale, link))) for link in ("End name", "Correct name"))
    assert words(ending.select_one(".narrow > .card")).startswith("name is Theirs")
    assert "That is not the current value. As asserted by bea, name is Theirs" in words(correcting)


def test_a_double_click_writes_once(store, editor):
    companies(store, "A")
    form = opened(editor, "Change name")
    form.send(value="Alder")
    form.send(value="Alder")
    assert len(store.history(A)) == 2


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"valid_from": "2024-02-01", "valid_to": "2024-02-01"}, "later than the start"),
        ({"valid_to": "2020-01-01"}, "later than now"),
        ({"valid_from": "soon"}, '"soon" is not a date or a time'),
        ({"value": "a\0b"}, "NUL character at position 2"),
        ({"value": ""}, "required"),
    ],
)
def test_bad_input_is_refused_at_its_field_and_nothing_is_lost(store, editor, typed, said):
    companies(store, "A")
    page = opened(editor, "Change name").send(400, **{"value": "Alder", "source": "phone"} | typed)
    assert said in words(page.select_one(".field .errorlist"))
    assert (page.select_one("[name=source]")["value"], len(store.history(A))) == ("phone", 1)


def test_a_value_that_does_not_become_current_says_so(store, editor):
    companies(store, "A")
    page = opened(editor, "Change name").send(value="Old name", valid_from="2001-01-01")
    assert "not the current value" in words(page.select_one("#messages"))


@pytest.fixture
def typed_fields(store):
    kinds = ("int", "decimal", "bool", "date", "instant", "json", "bytes", "blob", "string")
    schema = store.schema_json()
    company = next(item for item in schema["entities"] if item["name"] == "Company")
    name = next(item for item in company["fields"] if item["name"] == "name")
    company["fields"] += [name | {"name": f"a_{kind}", "type": kind} for kind in kinds]
    store.update_schema(schema)
    store.create(A)


@pytest.mark.parametrize(
    ("kind", "control", "typed", "value"),
    [
        ("int", "input[inputmode]", "9007199254740993", 9_007_199_254_740_993),
        ("decimal", "input[inputmode]", "0.170", Decimal("0.17")),
        ("bool", "select", "false", False),
        ("date", "input[type=date]", "2024-06-30", date(2024, 6, 30)),
        ("instant", "input[type=datetime-local]", "2024-07-01T00:00", datetime(2024, 6, 30, 12, tzinfo=UTC)),
        ("json", "textarea", "{}", {}),
        ("bytes", "input[type=file]", b"\0\1", b"\0\1"),
        ("string", "input[dir=auto]", " one\r\ntwo ", "one\ntwo"),
    ],
)
def test_each_type_has_an_input_that_fits(store, editor, typed_fields, kind, control, typed, value):
    editor.cookies["zone"] = "Pacific/Auckland"
    form = opened(editor, f"Set a {kind}")
    assert form.page.select_one(f"{control}[name=value]")
    form.send(value=SimpleUploadedFile("a.bin", typed) if kind == "bytes" else typed)
    assert store.get(A)[f"a_{kind}"] == value


@pytest.mark.parametrize(
    ("typed", "said"),
    [('{"a": 1, "a": 2}', "more than once"), ("[0.12345678901234567891]", "would be rounded"), ("{", "Line 1")],
)
def test_json_that_would_be_misread_is_refused(editor, typed_fields, typed, said):
    assert said in words(opened(editor, "Set a json").send(400, value=typed).select_one(".errorlist"))


def test_a_reference_is_picked_and_a_part_of_a_name_is_not_guessed(store, editor):
    companies(store, "A", "Birch")
    form = opened(editor, "Set parent")
    url = form.page.select_one("[name=value_search]")["hx-get"]
    picks = soup(editor.get(f"{url}&value_search=bir", headers={"HX-Request": "true"}))
    assert [item["value"] for item in picks.select("[name=value]")] == ["company/code=Birch", "company/code=bir"]
    assert "not the whole key or name" in words(form.send(400, value_search="bir"))
    assert "is not a Company" in words(form.send(400, value="holding/id=1"))
    form.send(value="company/code=Birch")
    assert store.get(A).parent.code == "Birch"


def test_files_go_with_the_entity_with_a_claim_and_into_a_field(store, editor, typed_fields):
    before = store.head().seq
    assert "Choose a file" in words(opened(editor, "Attach a file").send(400))
    opened(editor, "Attach a file").send(note="the deed", attachments=SimpleUploadedFile("deed.pdf", b"deed"))
    opened(editor, "Set name").send(value="Alder", attachments=SimpleUploadedFile("letter.txt", b"letter"))
    page = opened(editor, "Set a blob").send(value=SimpleUploadedFile("logo.png", b"logo"))
    links = {link["href"] for link in page.select("main a[href*=download]")}
    assert {b"".join(editor.get(url).streaming_content) for url in links} == {b"deed", b"letter"}
    logo = store.get(A).a_blob
    assert store.blobs.get(logo) == b"logo" and editor.get(href(page, f"file {logo.hash[:12]}")).status_code == 200
    assert "the deed" in words(page) and "deed" not in words(soup(editor.get(f"{ENTITY}&at={before}")))


def test_neither_an_auditor_nor_a_past_cut_has_anything_that_writes(store, editor, read):
    companies(store, "A")
    for page in (read(ENTITY), soup(editor.get(f"{ENTITY}&valid=2999-01-01"))):
        assert cells(page, ".values tbody tr")[0][1] == "A Ltd" and not page.select("a[href*='/edit/'], a[href*=amend]")
    assert read.client.post(f"/ledgers/co/edit/delete/?ref={A}", {"seen": 99}).status_code == 403


def test_on_a_branch_every_page_shows_the_drafts_and_the_main_line_is_untouched(store, editor):
    companies(store, "A")
    store.branches.create("tidy up")
    head = store.head().seq

    def on_branch(path):
        return f"/ledgers/co/{path}&branch=tidy+up"

    opened(editor, "Change name", on_branch(f"entity/?ref={A}")).send(value="Alder")
    page = opened(editor, "New Company", on_branch("entities/?")).send(
        key_code="N", field_name="Newcomer", field_parent=A
    )
    assert "On the branch tidy up" in words(page.select_one(".past")) and "draft" in texts(page, ".values .badge")
    assert (store.head().seq, store.get(A).name) == (head, "A Ltd")

    def shown(path, selector):
        return texts(soup(editor.get(on_branch(path))), selector)

    assert shown("entities/?", "tbody td:first-child, .tabs .count") == ["2", "0", "Alder", "Newcomer"]
    assert shown("entities/?field=name&test=contains&text=alder", "tbody td:first-child") == ["Alder"]
    assert shown("search/?q=newc", ".rows a") == ["Newcomer"]
    assert shown(f"entity/?ref={A}", "dl dd") == ["Newcomer"]
    assert shown("changes/?", "#kinds a") == ["All 2", "Added 1", "Removed 0", "Changed 1"]
    assert shown("changes/?", ".changes .accent") == ["draft", "draft"]
    assert "earlier commit" in words(soup(editor.get(on_branch("entities/?at=1")), 400))


def test_a_draft_written_meanwhile_is_shown_and_a_closed_branch_takes_none(store, editor):
    companies(store, "A")
    branch = store.acting_as("bea").branches.create("b")
    form = opened(editor, "Change name", f"{ENTITY}&branch=b")
    with branch.transaction() as tx:
        tx.set(Company.name, A, "Theirs")
    assert "bea, in a draft: Theirs name is Theirs" in words(form.send(409, value="Mine"))
    form.send()
    assert branch.cut().get(A).name == "Mine"
    late = opened(editor, "Change name", f"{ENTITY}&branch=b")
    branch.close(reason="not needed")
    assert "already closed" in words(late.send(409, value="Late"))
    assert not soup(editor.get(f"{ENTITY}&branch=b")).select("a[href*='/edit/']")


def test_a_ledger_that_requires_branches_sends_each_edit_to_one(store, editor):
    claim = store.set(Company.name, A, "Alder")
    store.retract(store.set(Company.staff, A, 5), reason="wrong")
    store.configure(require_branches=True)
    head = store.head().seq
    assert "required" in words(opened(editor, "Retract").send(400, reason="not this company").select_one(".errorlist"))
    page = opened(editor, "Retract").send(reason="not this company", onto="fixes")
    assert "On the branch fixes" in words(page)
    opened(editor, "Reinstate").send(reason="right after all", onto="fixes")
    assert store.head().seq == head
    store.acting_as("bea").branches.get("fixes").merge()
    assert (store.get(A).name, store.get(A).staff, store.history(A)[-2].retracts) == (None, 5, claim)
