import html
import json
import re

import pytest
from django.utils.html import strip_tags

from workbench.accounts.models import Membership
from workbench.ledgers.models import Ledger

POLICY = "urn:policy:7"


def words(response):
    main = response.content.decode().partition('<div class="content">')[2]
    return " ".join(html.unescape(strip_tags(re.sub("</(dt|dd|td|th|li)>", " ", main))).split())


def href(response, text):
    """The address of the first link whose text begins so."""
    links = re.findall(r'<a [^>]*href="([^"]+)"[^>]*>(.*?)</a>', response.content.decode(), re.DOTALL)
    found = html.unescape(next(url for url, inner in links if html.unescape(strip_tags(inner)).startswith(text)))
    return response.request["PATH_INFO"] + found if found.startswith("?") else found


def link(target, **more):
    return {"/": {"link@1": {"id": target, **more}}}


@pytest.fixture
def documents(ledger):
    return ledger.store.documents


@pytest.fixture
def get(member):
    client = member("auditor")

    def get(path, status=200, /, **query):
        response = client.get(path if path.startswith("/") else f"/ledgers/co/{path}/", query)
        assert response.status_code == status, words(response)
        return response

    get.user = client.user
    return get


def test_the_list_and_a_document_obey_recorded_time(documents, get):
    first = documents.set(POLICY, {"value": {"title": "Old title"}})
    documents.write_value(POLICY, "/title", "New title")
    documents.set("urn:later", {})
    documents.delete("urn:later")
    assert ("New title" in (now := words(get("documents"))), "urn:later" in now) == (True, False)
    assert "urn:later deleted" in words(get("documents", deleted=1))
    past = get("documents", at=first.seq, deleted=1)
    assert "urn:later" not in words(past)
    assert "title Old title" in words(get(href(past, POLICY)))
    assert json.loads(get("document/json", id=POLICY, at=first.seq).content) == {"value": {"title": "Old title"}}
    assert "had not been written by then" in words(get("document", 404, id="urn:later", at=first.seq))


def test_the_three_states_read_differently(documents, get):
    assert "never been written" in words(get("document", 404, id=POLICY))
    documents.set(POLICY, {})
    assert "exists, and has no value" in words(get("document", id=POLICY))
    documents.delete(POLICY)
    assert "This document is deleted" in words(get("document", id=POLICY))


@pytest.mark.parametrize("name", ["a:b/../c", "a:b%2Fc", "a:b?c=d&at=1#e", "a:b+c", "a:<script>", 'a:"é'])
def test_each_id_opens_its_own_document(documents, get, name):
    documents.set(name, {"value": "its own"})
    page = get(href(get("documents"), name))
    assert (name in words(page), "its own" in words(page), b"<script>" in page.content) == (True, True, False)


def test_content_stays_text_and_types_stay_apart(documents, get):
    evil = "<img src=x>"
    value = {evil: [evil, {"a": evil}], "n": 9007199254740993, "s": "1", "e": "", "l": link(evil, space="../x")}
    documents.set(POLICY, {"value": {}})
    documents.update(POLICY, {"value": value})
    for path in ("document", "document/revisions", "document/links"):
        page = get(path, id=POLICY)
        assert (evil in words(page), evil.encode() in page.content) == (True, False), path
    shown = get("document", id=POLICY).content.decode()
    assert '"doc-literal">9007199254740993<' in shown
    assert '"text">1<' in shown


def test_all_of_a_large_document_can_be_reached(documents, get):
    deep = "the bottom"
    for _ in range(10):
        deep = {"k/~": deep}
    documents.set(
        POLICY, {"value": {"deep": deep, "list": [f"item {n}" for n in range(250)], "text": "x" * 9000 + "end"}}
    )
    page = get("document", id=POLICY)
    assert not {"bottom", "249"} & set(words(page).split())
    assert "the bottom" in words(get(href(page, "Open (1")))
    assert "xend" in words(get(href(page, "All 9,003")))
    assert "item 249" in words(get(href(get(href(page, "150 more")), "50 more")))


def test_any_two_revisions_are_compared_in_either_direction(documents, get):
    ids = [documents.update(POLICY, {"value": {"n": n, f"k{n}": True}}).entry.id for n in range(35)]
    last = words(get("document/revisions", id=POLICY))
    assert "value › k33 removed true value › k34 added true value › n changed 33 34" in last
    assert "n changed 30 2" in words(get("document/revisions", id=POLICY, **{"from": ids[30], "to": ids[2]}))
    older = get(href(get("document/revisions", id=POLICY), "Older"))
    assert re.findall(r'name="to" value="(\d+)"', older.content.decode()) == [str(n) for n in ids[:-3:-1] + ids[4::-1]]
    get("document/revisions", 404, id=POLICY, to=ids[5], at=documents.history(POLICY)[4].seq)


def test_a_change_far_into_a_long_text_is_shown(documents, get):
    for word in ("shall", "may"):
        documents.update(POLICY, {"value": "lorem " * 5000 + f"the buyer {word} pay" + " ipsum" * 5000})
    shown = get("document/revisions", id=POLICY).content.decode()
    assert ("buyer <del>shall</del> pay" in shown, "buyer <ins>may</ins> pay" in shown) == (True, True)


def test_a_link_into_another_ledger_is_followed_only_for_its_members_and_at_the_same_time(documents, get):
    other = Ledger.found("other")
    other.store.documents.set("of:far", {"source": {"/": "secret"}})
    seq = documents.set(POLICY, {"value": [link("of:far", space="other"), link("of:far", space="nowhere")]}).seq
    outside = words(get("document/links", id=POLICY))
    assert ("secret" in outside, outside.count("not a ledger of yours")) == (False, 2)
    Membership.objects.create(user=get.user, ledger=other, role="auditor")
    other.store.documents.set("of:far", {"source": {"/": "newer"}})
    assert "of:newer in other never written" in words(get("document/links", id=POLICY))
    past = get("document/links", id=POLICY, at=seq)
    assert "of:secret in other" in words(past)
    assert "source link of:secret" in words(get(href(past, "of:far")))


def test_the_list_is_paged_by_key(ledger, get):
    with ledger.store.transaction() as tx:
        for number in range(60):
            tx.documents.set(f"urn:n:{number:02}", {})
    first = get("documents", prefix="urn:n:")
    both = words(first) + words(get(href(first, "Next page")))
    assert re.findall(r"urn:n:(\d\d)", both) == [f"{number:02}" for number in range(60)]


def test_schemas_are_listed_with_where_they_apply(documents, get):
    documents.set("urn:schema:policy", {"value": {}})
    documents.bind("urn:policy:*", "urn:schema:policy")
    documents.set(POLICY, {"value": 1})
    assert "urn:policy:* urn:schema:policy" in words(get("documents/schemas"))
    assert "Checked against urn:schema:policy" in words(get("document", id=POLICY))


@pytest.mark.parametrize(
    "query", [{"id": "a:\0"}, {"id": "no uri"}, {"path": "no pointer"}, {"after": "x"}, {"to": "9" * 30}]
)
def test_a_bad_address_is_refused_in_words(documents, get, query):
    documents.set(POLICY, {})
    assert "That did not work" in words(
        get("document/json" if "to" in query else "document", 400, **{"id": POLICY} | query)
    )
