"""What holds on all the pages that browse a ledger."""

import pytest

from ledger_core import Event, ImportOptions, View
from tests.markup import cells, href, soup, texts, words
from tests.models import Company, companies

A = "company/code=A"
PAGES = ["?", "entities/?", f"entity/?ref={A}", "changes/?from_at=1", "log/?", "log/query/?", "search/?q=a"]
PAGES += ["commits/3/?", "entries/7/?", "changes/?from_at=1&tab=definitions", "changes/?from_at=1&tab=documents"]
PAGES += ["review/?", "review/decided/?", "settings/?", "settings/views/?", "members/?", "packages/?", "branches/?"]
PAGES += ["files/?", "schema/migrations/?"]
MARKUP = "\"><script>alert(1)</script><img src=x onerror=1>{{7*7}}</title></svg>'"


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("at=yesterday", 'As recorded at: "yesterday" is not a date or a time'),
        ("valid=2024-13-01", 'Valid at: "2024-13-01" is not a date or a time'),
        ("valid=0001-01-01T00:00%2B14:00", "years 1 to 9999"),
        ("at=-1", "is not a date or a time"),
        ("at=999", "999"),
        ("at=" + "9" * 40, "is not a date or a time"),
        ("view=nope", "nope"),
        ("view=%00", "There is no view"),
        ("branch=nope", 'There is no branch "nope"'),
        ("branch=%00", "NUL"),
    ],
)
def test_a_malformed_time_gets_a_message_and_a_way_back(store, read, query, said):
    companies(store, "A")
    for path in PAGES:
        response = read.client.get(f"/ledgers/co/{path}&{query}", follow=True)
        page = soup(response, 404 if response.status_code == 404 else 400)
        assert said in words(page.select_one("[role=alert]")), path
    assert read(href(page, "Show the present")).select(".past, [role=alert]") == []


@pytest.mark.parametrize(
    "path",
    [
        "log/?before=x",
        "log/query/?before=-1",
        "commits/3/?after=1e3",
        f"commits/{10**30}/",
        f"entries/{10**30}/",
        f"entity/?ref={A}&before=" + "9" * 30,
        "entity/?ref=company",
        "entity/?ref=holding/id=x",
        "entity/",
        "entities/?after=%00",
        "entities/?type=Nope",
        "changes/?after=%00",
        "changes/?change=sideways",
        "changes/?from_at=999",
        "changes/?tab=definitions&before=x",
    ],
)
def test_a_malformed_position_gets_a_message_inside_the_usual_frame(store, read, path):
    companies(store, "A")
    response = read.client.get(f"/ledgers/co/{path}")
    page = soup(response, 404 if response.status_code == 404 else 400)
    assert words(page.select_one("[role=alert]")) and page.select_one(".sidebar")


def test_every_link_keeps_the_time_bar_and_the_past_has_its_banner(store, read):
    companies(store, "A")
    store.views.save("all", View())
    for path in PAGES:
        page = read(f"{path}&valid=2999-01-01&view=all")
        assert all("valid=2999-01-01&view=all" in link["href"] for link in page.select(".sidebar nav a")), path
        assert page.select_one("[name=valid]:not([type=hidden])")["value"] == "2999-01-01", path
        assert page.select_one("#view-picker [selected]")["value"] == "all", path
        assert path.startswith("changes") or "valid at 2999-01-01 23:59:59" in words(page.select_one(".past")), path


def test_every_page_can_be_read_before_the_first_commit(store, read):
    companies(store, "A")
    for path in PAGES:
        page = read(f"{path}&at=1999-01-01")
        assert "before the first commit" in words(page).lower(), path


def test_a_permalink_shows_the_same_rows_later_and_in_another_zone(store, read, member):
    store.set(Company.name, A, "Morning", meta={"valid_from": "2024-06-29T20:00:00Z", "source": "registry"})
    store.set(Company.name, A, "Night", meta={"valid_from": "2024-06-30T06:00:00Z", "source": "registry"})
    store.views.save("official", View(sources=["registry"]))
    kiwi = member("auditor", "kiwi")
    kiwi.cookies["zone"] = "Pacific/Auckland"
    response = kiwi.get("/ledgers/co/entities/", {"valid": "2024-06-30 12:00", "view": "official"}, follow=True)
    page = soup(response)
    assert "valid at 2024-06-30 12:00:00 (Pacific/Auckland)" in words(page.select_one(".past"))
    assert page.select_one(".past time")["title"] == "2024-06-30 00:00:00 UTC"
    assert cells(read(response.redirect_chain[-1][0]))[0][0] == "Morning"
    store.correct(store.history(A)[0], "Dawn", reason="typo")
    store.views.save("official", View(sources=["nobody"]))
    assert cells(read(href(page, "Copy permalink"))) == cells(page) and cells(page)[0][0] == "Morning"


def test_users_text_stays_text(store, member, tmp_path):
    client, author = member("administrator"), store.acting_as(MARKUP)
    ref = store.ref(Company, code=MARKUP)
    meta = {"source": MARKUP, "file": MARKUP, "row": MARKUP, MARKUP: MARKUP, "valid_from": "2020-01-01"}
    wrong = author.set(Company.name, ref, f"old {MARKUP}", meta=meta, tags=[MARKUP])
    start = store.head().seq
    claim = author.correct(wrong, MARKUP, reason=MARKUP)
    author.set(Company.parent, ref, ref, meta=meta)
    event = author.events.append(Event(MARKUP, tags=[MARKUP], data={MARKUP: MARKUP}))
    author.views.save(MARKUP, View(sources=[MARKUP]))
    (file := tmp_path / '"><img src=x>.csv').write_text("code\nB\n")
    author.imports.load(file, ImportOptions(entity="Company", keys=["code"], source=MARKUP))
    paths = ["", "entities/", "entity/", "changes/", "log/", "log/query/", "search/", f"commits/{start}/"]
    paths += [f"entries/{wrong}/", f"entries/{event}/", "edit/correct/", "edit/assert/", "settings/views/"]
    query = {"ref": ref.address, "from_at": start, "q": MARKUP, "claim": claim, "view": MARKUP, "field": "parent"}
    for path in paths:
        page = soup(client.get(f"/ledgers/co/{path}", query | {"test": "set", "text": MARKUP}))
        assert page.select("body script, img[src=x], [onerror]") == [], path
        assert MARKUP in page.body.get_text(), path
    assert texts(soup(client.get("/ledgers/co/entity/", {"ref": ref.address})), "h1") == [MARKUP]


def test_the_number_of_queries_does_not_grow_with_the_rows_shown(store, read, monkeypatch):
    database, asked = store._ledger.database, []
    rows = database.rows
    monkeypatch.setattr(database, "rows", lambda *query: asked.append(query) or rows(*query))
    store.rules.save("tags", 'propose company:tag(C, "held") :- company:parent(C, _).')

    def grown_to(numbers):
        for number in numbers:
            [child] = companies(store, f"A{number}")
            store.set(Company.parent, child, A, meta={"source": f"source {number}"})
            store.set(Company.parent, A, child, meta={"source": f"source {number}"})
            store.retract(store.set(Company.staff, A, number), reason="wrong")
        store.rules.run("tags")
        store.review.decide(store.review.pending(), "accept")
        counts = {}
        for path in [*PAGES[:7], f"commits/{store.head().seq}/"]:
            read(path)
            asked.clear()
            read(path)
            counts[path.partition("/")[0] + ("query" if "query" in path else "")] = len(asked)
        return counts

    few, many = grown_to(range(2)), grown_to(range(2, 20))
    assert min(few.values()) > 0 and {path: many[path] for path in few if many[path] > few[path]} == {}


def test_the_overview_of_the_past_marks_what_it_shows_of_the_present(store, read):
    companies(store, "A")
    store.branches.create("draft")
    past, present = words(read("", at=1)), words(read(""))
    assert "1 open branch now" in past and "Integrity now" in past and "waiting for review now" not in past
    assert "open branch now" not in present and "Integrity now" not in present
