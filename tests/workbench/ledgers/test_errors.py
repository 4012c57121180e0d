from tests.markup import href, soup, words


def test_a_refusal_says_who_is_signed_in_and_leads_back_to_the_ledger(member):
    page = soup(member("auditor", "ada").get("/ledgers/co/entities/new/?type=Company"), 403)
    assert "You are signed in as ada, whose role does not allow that" in words(page)
    assert href(page, "Go to the overview") == "/ledgers/co/"


def test_a_ledger_of_others_looks_like_one_that_does_not_exist(member):
    client = member(None)
    hidden, absent = (soup(client.get(f"/ledgers/{name}/entities/"), 404) for name in ("co", "nothing"))
    assert words(hidden) == words(absent) and "not a member" in words(hidden)
    assert href(hidden, "Go to your ledgers") == "/"
    assert "Sign out" in words(hidden) and "Sign out" in words(soup(client.get("/ledgers/")))


def test_a_fault_of_ours_gives_nothing_away_and_offers_a_way_on(member, monkeypatch):
    client = member("auditor")
    client.raise_request_exception = False
    monkeypatch.setattr("workbench.ledgers.overview.activity_chart", lambda page: 1 / 0)
    page = soup(client.get("/ledgers/co/"), 500)
    assert (words(page.h1), href(page, "Go to your ledgers")) == ("Something went wrong", "/")
    assert "division" not in words(page)


def test_a_request_that_cannot_be_read_has_a_page_too(member):
    page = soup(member("auditor").get("/ledgers/co/?" + "a=1&" * 10_000), 400)
    assert (words(page.h1), href(page, "Go to your ledgers")) == ("The request cannot be read", "/")
