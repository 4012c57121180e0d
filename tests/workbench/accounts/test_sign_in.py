from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from workbench.accounts.models import SignInLink, first_administrator


def signs_in(token):
    client = Client()
    client.post(f"/accounts/link/{token}/")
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


@pytest.mark.parametrize("query", ["", "?now"])
def test_opening_a_link_uses_nothing_up(member, query):
    user = member("editor").user
    user.set_password("a long way from home")
    user.save()
    token = SignInLink.issue(user)
    assert "Sign in as editor" in Client().get(f"/accounts/link/{token}/{query}").text
    user.refresh_from_db()
    assert user.has_usable_password() and signs_in(token)


def test_the_link_of_a_first_start_signs_in_at_once(client):
    link = f"/accounts/link/{SignInLink.issue(first_administrator())}/"
    assert [client.get(address).status_code for address in (link, f"{link}?now")] == [200, 302]
