"""Hand edits whose outcome depends on dates, sources and views: the page says what happened."""

from datetime import UTC, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ledger_core import ImportOptions, View
from tests.markup import Form, href, soup, texts, words
from tests.models import Company, companies

A = "company/code=A"
ENTITY = f"/ledgers/co/entity/?ref={A}"


def opened(client, link, at=ENTITY):
    return Form(client, href(soup(client.get(at)), link))


def said(page):
    return " ".join(texts(page, "#messages p"))


def name_on(store, day, **cut):
    found = store.as_of(valid_at=day, **cut).get(A)
    return found and found.name


def claim(store, value, source=None, since="2020-01-01", **meta):
    return store.set(Company.name, A, value, meta={"valid_from": since, "source": source, **meta})


def test_only_this_source_with_no_source_named_means_the_claims_own(store, editor):
    claim(store, "Alder", "registry")
    claim(store, "Birch", "vendor", "2021-01-01")
    page = opened(editor, "End name").send(own_source="on")
    assert "goes on, by later claims or by another source" in said(page)
    assert store.get(A).name == "Alder"
    assert "The value is ended" in said(opened(editor, "End name").send(own_source="on"))


@pytest.mark.parametrize("link", ["End name", "End this entity"])
def test_an_ending_that_would_end_nothing_is_refused(store, editor, link):
    companies(store, "A")
    before, form = store.head().seq, opened(editor, link)
    assert "begins only at" in words(form.send(400, valid_from=str(datetime.now(UTC).date())))
    assert "That source says nothing" in words(form.send(400, valid_from="", source="nobody", own_source="on"))
    assert store.head().seq == before


def test_an_ending_in_the_future_says_so_and_a_second_click_writes_nothing(store, editor):
    claim(store, "Alder")
    form = opened(editor, "End this entity")
    assert [said(form.send(valid_from="2999-01-01")) for _ in range(2)] == ["The entity will end on 2999-01-01."] * 2
    assert [entry.kind for entry in store.history(A)] == ["set", "delete"]


@pytest.mark.parametrize(("answer", "staff", "message"), [("too", None, "is ended"), ("stay", 7, "goes on")])
def test_claims_after_an_ending_are_shown_and_can_be_ended_too(store, editor, answer, staff, message):
    claim(store, "Alder")
    store.set(Company.staff, A, 7, meta={"valid_from": "2025-03-01"})
    form = opened(editor, "End this entity")
    assert "staff is 7, from 2025-03-01" in words(form.send(400, valid_from="2024-12-31"))
    assert message in said(form.send(later=answer))
    assert (name_on(store, "2024-06-01"), getattr(store.get(A), "staff", None)) == ("Alder", staff)


@pytest.mark.parametrize(("answer", "afterwards"), [("too", None), ("stay", "Birch")])
def test_a_change_does_not_silently_outlive_its_entitys_period(store, editor, answer, afterwards):
    claim(store, "Alder", valid_to="2900-01-01")
    form = opened(editor, "Change name")
    assert "valid only until 2900-01-01" in words(form.send(400, value="Birch"))
    form.send(lapse=answer)
    assert (store.get(A).name, name_on(store, "2901-01-01")) == ("Birch", afterwards)


@pytest.mark.parametrize("link", ["End name", "End this entity"])
def test_under_a_view_only_what_it_showed_is_ended(store, editor, link):
    claim(store, "Alder", "registry")
    claim(store, "Birch", "vendor", "2021-01-01")
    store.views.save("Registry", View(sources=["registry"]))
    form = opened(editor, link, f"{ENTITY}&view=Registry")
    assert "only what registry said is ended" in words(form.page)
    page = form.send()
    assert "is ended" in said(page) and "Not listed" in words(page)
    assert (store.get(A).name, store.as_of(view="Registry").get(A)) == ("Birch", None)


@pytest.mark.parametrize("period", [{"since": "2999-01-01"}, {"valid_to": "2021-01-01"}])
def test_a_key_is_taken_also_by_an_entity_of_another_time(store, editor, period):
    claim(store, "Alder", **period)
    form = Form(editor, "/ledgers/co/entities/new/?type=Company")
    assert "There is already a Company with this key" in words(form.send(400, key_code="A"))


def test_a_past_value_a_date_and_a_source_can_be_corrected(store, editor):
    past = claim(store, "Aldr", "registry")
    present = claim(store, "Birch", "vendor", "2023-01-01")
    ending = store.delete(A, meta={"valid_from": "2024-01-01"})
    offered = {link["href"] for link in soup(editor.get(ENTITY)).select(".timeline a") if words(link) == "Correct"}
    url = "/ledgers/co/edit/correct/?claim={}".format
    assert offered == {url(past), url(present), url(ending)}
    Form(editor, url(past)).send(value="Alder", reason="typo")
    Form(editor, url(present)).send(valid_from="2022-01-01", source="bank", reason="misread")
    Form(editor, url(ending)).send(valid_from="2025-01-01", reason="a year out")
    days = ("2021-06-01", "2022-06-01", "2024-06-01", "2025-06-01")
    assert [name_on(store, day) for day in days] == ["Alder", "Birch", "Birch", None]
    assert name_on(store, "2022-06-01", view=View(sources=["bank"])) == "Birch"
    assert store.verify().ok


def test_an_overtaken_form_keeps_its_files(store, editor):
    claim(store, "Alder")
    form = opened(editor, "Change name")
    store.set(Company.name, A, "Theirs")
    assert "Keep scan.txt" in words(form.send(409, value="Mine", attachments=SimpleUploadedFile("scan.txt", b"a scan")))
    form.send()
    [file] = store.history(A)[-1].meta["attachments"]
    assert (store.get(A).name, file["filename"], store.blobs.get(file["$blob"])) == ("Mine", "scan.txt", b"a scan")


def test_a_correction_that_no_date_shows_says_so(store, editor):
    listing = store.create(A, meta={"valid_from": "2020-01-01"})
    claim(store, "Alder")
    form = Form(editor, f"/ledgers/co/edit/correct/?claim={listing}")
    assert "No date reads differently" in said(form.send(valid_from="2020-06-01", reason="later"))


def test_an_ending_that_is_moved_past_later_claims_asks_first(store, editor):
    claim(store, "Alder")
    ending = store.delete(A, meta={"valid_from": "2021-01-01"})
    claim(store, "Birch", since="2022-01-01")
    form = Form(editor, f"/ledgers/co/edit/correct/?claim={ending}")
    assert "name is Birch, from 2022-01-01" in words(form.send(400, valid_from="2023-01-01", reason="later"))
    assert store.get(A).name == "Birch"
    assert (said(form.send(later="too")), store.get(A)) == ("The claim is corrected.", None)


def test_an_edit_in_a_feeds_name_warns_of_its_later_delivery(store, editor, tmp_path):
    for day in ("2024-01-31", "2024-03-31"):
        (file := tmp_path / f"{day}.csv").write_text("code,name\nA,Alder\n")
        store.imports.load(file, ImportOptions(entity="Company", source="registry", valid_from="filename"))
    page = opened(editor, "Change name").send(value="Birch", source="registry", valid_from="2024-02-15")
    assert "registry has since delivered 2024-03-31.csv" in said(page)
