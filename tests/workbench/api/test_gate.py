"""Credentials, limits and the shape of errors."""

import logging
import re
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.test import Client

from ledger_core import ErrorCode, SDKStore
from tests.surroundings import ROOT
from workbench.accounts.models import ApiToken, first_administrator
from workbench.accounts.roles import assign
from workbench.accounts.tokens import issue_token, revoke_token
from workbench.api.errors import ApiCode
from workbench.api.rates import Allowances
from workbench.ledgers.statuses import STATUS

A = "company/code=A"


def test_a_token_sees_its_own_ledger_and_its_own_permissions(holder):
    api = holder("editor", "eve")
    assert [item["name"] for item in api.get("/api/v1/ledgers")["items"]] == ["co"]
    about = api.get("")
    assert (about["actor"]["name"], about["permissions"]) == ("eve", ["package", "read", "write"])
    assert api.every("/members") == [{"actor": about["actor"], "role": "editor"}]


def test_a_token_stops_when_it_is_revoked_or_expired_or_its_owner_is_removed(holder, ledger):
    revoked, removed = holder("editor", "eve"), holder("editor", "fay")
    revoke_token(ApiToken.objects.get(owner=revoked.user))
    assign(ledger, removed.user, None, first_administrator().actor)
    expired = issue_token(first_administrator(), ledger, "old", "editor", timedelta(seconds=-1))
    for token in (revoked.token, removed.token, expired, ""):
        assert revoked.get("", status=401, headers={"Authorization": f"Bearer {token}"})["code"] == "UNAUTHENTICATED"


def test_a_wrong_token_is_not_made_good_by_a_session(member):
    assert member("editor").get("/api/v1/ledgers", headers={"Authorization": "Bearer x"}).status_code == 401


def test_only_a_signed_in_superuser_creates_a_ledger(client, ledger):
    def create(by, name):
        return by.post("/api/v1/ledgers", {"name": name}, content_type="application/json").status_code

    token = issue_token(first_administrator(), ledger, "test", "administrator")
    assert create(Client(headers={"Authorization": f"Bearer {token}"}), "new") == 403
    client.force_login(first_administrator())
    assert [create(client, name) for name in ("new", "NEW", "../x")] == [201, 409, 400]
    assert client.get("/api/v1/ledgers/new").json()["head"]["seq"] == 1


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"asof": "1"}, "Did you mean as_of?"),
        ({"as_of": ["1", "2"]}, "given 2 times"),
        ({"as_of": ""}, "as_of is empty"),
        ({"as_of": "2024-06-30T12:00:00"}, "Add its offset"),
        ({"valid_at": "2024-06-30T12:00:00 01:00"}, "write + as %2B"),
        ({"contains": "name=a\0"}, "The parameter contains"),
        ({"limit": 1001}, "query.limit"),
        ({"where": "name"}, "NAME=VALUE"),
        ({"where": "staff=many"}, "not a whole number"),
        ({"cursor": "made-up"}, "not one of this list"),
    ],
)
def test_a_doubtful_parameter_is_refused_and_not_passed_over(api, query, said):
    error = api.get("/entities", type="Company", status=400, **query)
    assert said in f"{error['message']} {error['remedy']}"


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ('{"writes": [}', "line 1, column 13"),
        ('{"writes": [], "writes": []}', '"writes" twice'),
        ('{"meta": {"a": NaN}}', "NaN"),
        (b'{"writes": "\xe9"}', "not UTF-8"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 5_000, "thousands of digits"),
        ("", "body: It is missing"),
        ({"writes": [{"op": "create"}]}, "writes[0].create.entity: It is missing"),
        ({"writes": [{"op": "create", "entity": A}], "fail_iff": []}, "fail_iff: There is no such member"),
        ({"writes": [{"op": "create", "entity": A}], "after": 3}, "without fail_if"),
        ({"writes": [{"op": "\ud800"}]}, "writes[0]"),
        ({"writes": [{"op": "create", "entity": A, "\ud800": 1}]}, "writes[0]"),
    ],
    ids=lambda item: str(item)[:30].encode(errors="replace").decode(),
)
def test_a_bad_body_is_refused_with_its_place(api, body, said):
    error = api.post("/transactions", body, status=400)
    assert said in error["message"]
    assert error.keys() == {"code", "message", "remedy", "value", "expected", "details"}


def test_a_long_list_is_refused_at_its_first_bad_item(api):
    error = api.write(*[{"op": "create", "entity": A, "tags": [1] * 100}] * 100, status=400)
    assert [item["place"] for item in error["details"]] == ["writes[0].create.tags[0]"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_as_windows_saves_it_reads_like_a_clean_one(api, encoding):
    text = '{"writes": [\r\n{"op": "set", "entity": "company/code=A", "field": "name", "value": "Søn"}]}\r\n'
    api.post("/transactions", text.encode(encoding), content_type="application/x-www-form-urlencoded")
    assert api.fields(A)["name"] == "Søn"


def test_a_query_string_is_utf_8_whatever_the_charset_of_the_file(api):
    latin = {"content_type": "text/csv; charset=latin-1", "status": 201}
    assert api.post("/uploads", b"code\n\xf8\n", name="Søn.csv", **latin)["name"] == "Søn.csv"
    assert "not UTF-8" in api.client.get(f"{api.base}/search?text=S%F8n").json()["message"]


@pytest.mark.parametrize(
    ("content_type", "status"),
    [("application/x-www-form-urlencoded; charset=latin-1", 201), ("multipart/form-data", 400)],
)
def test_the_csrf_check_of_a_session_leaves_the_body_alone(ledger, settings, content_type, status):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10
    client = Client(enforce_csrf_checks=True, headers={"X-CSRFToken": "a" * 32})
    client.force_login(first_administrator())
    client.cookies["csrftoken"] = "a" * 32
    assert client.generic("POST", "/api/v1/ledgers/co/blobs", b"a=" + b"b" * 50, content_type).status_code == status


def test_unknown_routes_and_methods_have_the_same_shape(api):
    assert api.get("/entities/", status=404)["code"] == "NOT_FOUND"
    response = api.send("DELETE", "/schema")
    assert (response.json()["code"], response["Allow"]) == ("METHOD_NOT_ALLOWED", "GET, PUT")


@pytest.mark.parametrize(("path", "limit"), [("/transactions", 16_000_000), ("/blobs", 1_000_000_000)])
def test_a_body_past_the_limit_is_refused_unread(api, path, limit):
    response = api.client.generic("POST", api.base + path, "{}", CONTENT_LENGTH=str(limit + 1))
    assert (response.status_code, response.json()["code"]) == (413, "LIMIT_EXCEEDED")
    assert f"{limit:,} bytes" in response.json()["message"]


def test_a_token_past_its_rate_is_told_to_wait_and_another_is_not(holder, settings):
    settings.API_REQUESTS_PER_MINUTE = 1
    hasty, other = holder("editor"), holder("auditor")
    hasty.get("")
    response = hasty.send("POST", "/transactions", {"writes": [{"op": "create", "entity": A}]})
    assert (response.status_code, response.json()["code"]) == (429, "RATE_LIMITED")
    assert 1 <= int(response["Retry-After"]) <= 60
    other.get("/entity", address=A, status=404)


def test_an_allowance_holds_a_minutes_requests_and_fills_evenly():
    spend = Allowances().spend
    assert [spend("a", 3, 100) for _ in range(4)] == [0, 0, 0, 20]
    assert [spend("a", 3, now) for now in (119, 120, 120)] == [1, 0, 20]
    assert [spend("a", 3, 9_000) for _ in range(4)] == [0, 0, 0, 20]


@pytest.mark.parametrize(
    ("fault", "status", "code"),
    [(OperationalError("secret"), 503, ErrorCode.SERVER_UNREACHABLE), (KeyError("secret"), 500, "INTERNAL_ERROR")],
)
def test_a_failure_of_ours_has_the_same_shape_and_gives_nothing_away(api, monkeypatch, fault, status, code):
    def fail(_):
        raise fault

    monkeypatch.setattr(SDKStore, "head", fail)
    response = api.send("GET", "")
    assert (response.status_code, response.json()["code"], b"secret" in response.content) == (status, code, False)
    assert response.has_header("Retry-After") == (status == 503)


def test_the_request_log_names_the_tokens_owner_and_never_the_token(api, caplog):
    with caplog.at_level(logging.INFO, "workbench"):
        api.get("/schema")
    [line] = caplog.records
    assert (line.actor, line.ledger, line.route) == (api.user.actor.id, "co", "api:get_schema")
    assert api.token not in str(vars(line))


def test_the_manual_gives_each_code_its_status():
    rows = dict(re.findall(r"^\| (\d{3}) \| (.*)", (ROOT / "docs/api.md").read_text(), re.MULTILINE))
    assert [code for code, status in STATUS.items() if f"`{code}`" not in rows[str(status)]] == []
    assert [code for code in ApiCode if f"`{code}`" not in "".join(rows.values())] == []
