import json
import logging
import re

import pytest
from django.db import OperationalError
from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from ledger_core import ErrorCode, LedgerError, SigningKey
from workbench.accounts.models import SignInLink
from workbench.operations.logs import JsonLines, TextLines


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (OperationalError("the server is away"), 503),
        (LedgerError(ErrorCode.SERVER_UNREACHABLE, "Away.", remedy="Wait."), 503),
        (KeyError("a fault of ours"), 500),
    ],
)
def test_an_outage_is_told_from_a_fault_and_neither_logs_the_link(monkeypatch, caplog, error, status):
    def redeem(_):
        raise error

    monkeypatch.setattr(SignInLink, "redeem", redeem)
    token = "Zx-81_secret"
    response = Client(raise_request_exception=False).get(f"/accounts/link/{token}/")
    assert (response.status_code, "Retry-After" in response) == (status, status == 503)
    [record] = [record for record in caplog.records if record.levelname == "ERROR"]
    assert json.loads(JsonLines().format(record))["request_id"] == response["X-Request-ID"]
    assert token not in JsonLines().format(record) + TextLines().format(record)


@pytest.mark.parametrize(
    ("error", "answer"), [(OperationalError(), (503, "SERVER_UNREACHABLE")), (KeyError(), (500, "INTERNAL_ERROR"))]
)
def test_what_fails_before_the_api_is_reached_is_told_in_its_shape(monkeypatch, error, answer):
    def get_user(_):
        raise error

    monkeypatch.setattr("django.contrib.auth.get_user", get_user)
    response = Client(raise_request_exception=False).get("/api/v1/ledgers")
    assert (response.status_code, response.json()["code"]) == answer


@pytest.mark.parametrize(
    ("text", "secret"),
    [
        ("postgresql://ada:{}@db/ledgers", "hunter2"),
        ("redis://:{}@cache", "p@ss:word"),
        ("Bearer lwt_{}", "aB3-_x"),
        ("/accounts/invitation/{}/", "aB3-_x"),
        ("{}", SigningKey(bytes(range(32))).secret()),
        ("the key is {}", "from the environment"),
    ],
)
def test_secrets_are_hidden_in_log_lines(monkeypatch, text, secret):
    monkeypatch.setenv("WORKBENCH_SECRET_KEY", "from the environment")
    record = logging.makeLogRecord({"msg": "Saw %s here", "args": (text.format(secret),), "levelname": "INFO"})
    for line in (TextLines().format(record), json.loads(JsonLines().format(record))["message"]):
        assert (secret[-5:] in line, line.endswith(" here")) == (False, True)


def test_a_request_id_is_taken_from_the_proxy_only_if_it_is_plain(client):
    plain, odd = (
        client.get("/", headers={"X-Request-ID": sent})["X-Request-ID"] for sent in ("edge-0042", 'a "b" cdefg')
    )
    assert (plain, bool(re.fullmatch("[0-9a-f]{32}", odd))) == ("edge-0042", True)


def test_probes_answer_at_any_host_name_and_pages_do_not(client):
    paths = ("/health/live", "/health/ready", "/accounts/sign-in/")
    assert [client.get(path, headers={"Host": "10.0.0.7"}).status_code for path in paths] == [200, 200, 400]


def test_metrics_are_off_without_a_token_and_count_requests_with_one(client, settings, ledger):
    def scrape(token):
        return client.get("/metrics", headers={"Authorization": f"Bearer {token}"})

    def value(name, **labels):
        samples = (sample for family in text_string_to_metric_families(scrape("s").text) for sample in family.samples)
        return sum(sample.value for sample in samples if (sample.name, sample.labels) == (name, labels))

    assert scrape("").status_code == 404
    settings.METRICS_TOKEN = "s"
    assert [scrape(token).status_code for token in ("", "S", "é")] == [401] * 3
    before = value("workbench_requests_total", route="home", method="GET", status="302")
    client.get("/")
    assert value("workbench_requests_total", route="home", method="GET", status="302") == before + 1
    assert (value("workbench_ledgers"), value("workbench_database_up")) == (1, 1)
