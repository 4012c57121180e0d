"""Every URL pattern, as a stranger, a non-member and each role."""

import re
import uuid

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve

from tests.surroundings import ROOT
from workbench.accounts.models import first_administrator
from workbench.accounts.tokens import issue_token
from workbench.jobs.running import run_job
from workbench.ledgers.models import Ledger
from workbench.schemas.starting import start_migration

# Written out here, so that a change to the product's own table cannot pass unnoticed.
ALLOWED = {
    "auditor": {"read", "package"},
    "editor": {"read", "package", "write"},
    "reviewer": {"read", "package", "decide"},
    "administrator": {"read", "package", "write", "decide", "administer"},
}
PUBLIC = {"accounts/sign-in/", "accounts/sign-out/", "accounts/link/<slug:token>/", "accounts/invitation/<slug:token>/"}
# What an auditor may post to: questions, packages, and their own settings, tokens and jobs.
POSTED_BY_ANY_MEMBER = {
    *("settings/", "tokens/", "tokens/<uuid:token_id>/revoke/", "jobs/<uuid:job_id>/", "jobs/<uuid:job_id>/retry/"),
    *("packages/", "packages/check/", "verify/"),
    *("schema/check", "events/query", "query", "rule-sets/<rule_set>/explain", "jobs/<job>/cancel", "jobs/<job>/retry"),
    *("packages", "checkpoints", "verifications", "package-checks"),
}
METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")


def walk(patterns, prefix=""):
    for item in patterns:
        if isinstance(item, URLResolver):
            yield from walk(item.url_patterns, prefix + str(item.pattern))
        else:
            yield prefix + str(item.pattern), item.callback


def address(route):
    filled = route.replace("<slug:name>", "co").replace("<ledger>", "co")
    return "/" + re.sub(r"<[^>]+>", lambda part: str(uuid.UUID(int=1)) if "uuid:" in part[0] else "1", filled)


EVERY = dict(walk(get_resolver().url_patterns))
ROUTES = {route: view for route, view in EVERY.items() if not route.startswith("api/v1/")}
OF_THE_API = {route: view for route, view in EVERY.items() if route not in ROUTES and hasattr(view, "needs")}
OF_A_LEDGER = [route for route in ROUTES if route.startswith("ledgers/<slug:name>/")]
OTHERS = [route for route in ROUTES if route not in OF_A_LEDGER]


def leads_to_sign_in(response):
    return (response.get("Location") or response.get("HX-Redirect", "")).startswith("/accounts/sign-in/")


def test_every_route_states_who_may_use_it():
    assert [route for route in OF_A_LEDGER if not getattr(ROUTES[route], "needs", None)] == []
    assert [route for route in OTHERS if not hasattr(ROUTES[route], "audience")] == []
    assert {route for route in OTHERS if ROUTES[route].audience == "anybody"} == PUBLIC


def test_the_walk_reaches_every_route_of_every_app():
    with_urls = {file.parent.name for file in (ROOT / "workbench").glob("*/urls.py")}
    assert with_urls <= {view.__module__.split(".")[1] for view in EVERY.values()}
    assert [route for route, view in ROUTES.items() if resolve(address(route)).func is not view] == []
    assert [route for route in OF_THE_API if resolve(address(route)).route != route] == []


def test_only_the_listed_routes_take_more_than_a_get_from_an_auditor():
    open_to_all = {
        route.partition(">/")[2]
        for route, view in EVERY.items()
        for method, need in getattr(view, "needs", {}).items()
        if method not in ("GET", "HEAD") and need in ALLOWED["auditor"]
    }
    assert open_to_all == POSTED_BY_ANY_MEMBER


def test_in_a_sealed_ledger_an_administrator_is_an_auditor_and_a_non_member_finds_nothing(member, ledger):
    admin, outsider = member("administrator"), member(None)
    run_job(start_migration(ledger, [{"op": "drop_field", "field": "company:tag"}], admin.user).pk)
    for route in (*OF_A_LEDGER, *(route for route in OF_THE_API if "<ledger>" in route)):
        for method, need in (item for item in EVERY[route].needs.items() if item[0] != "HEAD"):
            path = address(route).replace("/co", "/co--sealed-1", 1)
            assert outsider.generic(method, path).status_code == 404, (method, route)
            expected = (200, 201, 202, 204, 302, 400, 404, 409) if need in ALLOWED["auditor"] else (403,)
            assert admin.generic(method, path).status_code in expected, (method, route)


@pytest.mark.parametrize("headers", [{}, {"HX-Request": "true"}], ids=["page", "fragment"])
def test_a_stranger_is_sent_to_sign_in_and_a_non_member_finds_nothing(member, client, headers):
    outsider = member(None)
    for route in ROUTES.keys() - PUBLIC:
        for method in ("GET", "POST"):
            assert leads_to_sign_in(client.generic(method, address(route), headers=headers)), (method, route)
            if route in OF_A_LEDGER:
                assert outsider.generic(method, address(route), headers=headers).status_code == 404, (method, route)


@pytest.mark.parametrize("role", ALLOWED)
def test_a_role_reaches_what_it_may_and_nothing_else(member, ledger, role):
    client, before = member(role), ledger.store.head().seq
    for route in OF_A_LEDGER:
        for method in METHODS:
            need, status = ROUTES[route].needs.get(method), client.generic(method, address(route)).status_code
            if need in ALLOWED[role]:
                assert status in (200, 204, 302, 400, 404, 409), (method, route)
            else:
                assert status == (403 if need else 405), (method, route)
    assert role != "auditor" or ledger.store.head().seq == before


def test_the_installations_own_pages_are_for_its_administrators(member, client):
    client.force_login(first_administrator())
    of_one_ledger = member("administrator")
    restricted = [route for route in OTHERS if ROUTES[route].audience == "superusers"]
    assert "accounts/people/" in restricted
    for route in restricted:
        for method in ("GET", "POST"):
            assert of_one_ledger.generic(method, address(route)).status_code == 403, (method, route)
            assert client.generic(method, address(route)).status_code in (200, 404, 405), (method, route)


def test_every_post_needs_its_csrf_token_and_every_answer_has_the_policy(ledger):
    client = Client(enforce_csrf_checks=True)
    client.force_login(first_administrator())
    for route in ROUTES:
        response = client.post(address(route))
        assert (response.status_code, b"The form has expired" in response.content) == (403, True), route
        assert "default-src 'none'; script-src 'self';" in response["Content-Security-Policy"]


def api_requests():
    """With each method that a path takes, and with one that it does not."""
    for route, view in OF_THE_API.items():
        for method in (*view.needs, next(other for other in ("POST", "GET", "HEAD") if other not in view.needs)):
            yield method, route, view.needs.get(method)


def holding_token(user, ledger, role):
    return Client(headers={"Authorization": f"Bearer {issue_token(user, ledger, 'test', role)}"})


def test_every_route_of_the_api_is_behind_its_gate_but_for_its_description():
    assert EVERY.keys() - ROUTES.keys() - OF_THE_API.keys() == {"api/v1/docs", "api/v1/openapi.json"}
    assert [route for route, view in OF_THE_API.items() if not view.needs] == ["api/v1/"]  # It answers all others.
    assert [route for route in OF_THE_API if "<ledger>" not in route] == ["api/v1/ledgers", "api/v1/"]


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer lwt_unknown"}], ids=["none", "wrong"])
def test_the_api_answers_a_stranger_401_whatever_else_is_wrong(ledger, client, headers):
    for method, route, _ in api_requests():
        response = client.generic(method, address(route) + "?no=such", "{not json", headers=headers)
        assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer"), (method, route)


def test_the_api_shows_nothing_to_a_non_member_or_to_a_token_of_another_ledger(member):
    elsewhere = holding_token(first_administrator(), Ledger.found("other"), "administrator")
    for client in (member(None), elsewhere):
        for method, route, _ in api_requests():
            if "<ledger>" in route:
                assert client.generic(method, address(route)).status_code == 404, (method, route)


@pytest.mark.parametrize("role", ALLOWED)
@pytest.mark.parametrize("by", ["session", "token"])
def test_in_the_api_a_role_reaches_what_it_may_and_nothing_else(member, ledger, role, by):
    client = member(role) if by == "session" else holding_token(first_administrator(), ledger, role)
    before = ledger.store.head().seq
    for method, route, need in api_requests():
        status = client.generic(method, address(route)).status_code
        if need in {*ALLOWED[role], "any credentials"}:
            assert status in (200, 201, 202, 204, 400, 404), (method, route)
        else:
            assert status == (403 if need else 405 if OF_THE_API[route].needs else 404), (method, route)
    assert role != "auditor" or ledger.store.head().seq == before


def test_the_api_asks_a_session_for_its_csrf_token(ledger):
    client = Client(enforce_csrf_checks=True)
    client.force_login(first_administrator())
    for method, route, need in api_requests():
        if need and method != "GET":
            response = client.generic(method, address(route))
            assert (response.status_code, "CSRF" in response.json()["message"]) == (403, True), (method, route)
