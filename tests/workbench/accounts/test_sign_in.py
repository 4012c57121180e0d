from datetime import timedelta

from django.test import Client
from django.utils import timezone

from workbench.accounts.models import SignInLink, first_administrator


def signs_in(token):
    client = Client()
    client.get(f"/accounts/link/{token}/")
    return client.get("/ledgers/").status_code == 200


def test_the_first_administrator_has_no_password():
    assert not first_administrator().has_usable_password()


def test_a_link_works_once():
    token = SignInLink.issue(first_administrator())
    assert [signs_in(token), signs_in(token)] == [True, False]


def test_a_link_lapses_with_time_and_with_the_next_one():
    first, second = (SignInLink.issue(first_administrator()) for _ in range(2))
    assert not signs_in(first)
    SignInLink.objects.update(expires=timezone.now() - timedelta(seconds=1))
    assert not signs_in(second)


def test_a_ledger_is_hidden_from_strangers_and_non_members(member, client):
    assert client.get("/ledgers/co/").url.startswith("/accounts/sign-in/")
    assert member(None).get("/ledgers/co/").status_code == 404
    assert member("auditor").get("/ledgers/co/").status_code == 200
