from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from axes.models import AccessAttempt
from django.db.models import F
from django.test import Client

from workbench.accounts.models import SignInLink, User, first_administrator

OLD, NEW = "a long way from home", "and a long way back"


@pytest.fixture
def ada():
    return User.objects.create_superuser("ada", password=OLD)


def sign_in(password, name="ada", client=None, address="127.0.0.1"):
    form = {"username": name, "password": password}
    return (client or Client()).post("/accounts/sign-in/", form, REMOTE_ADDR=address).status_code


def set_password(client, **more):
    return client.post("/accounts/password/", {"new_password1": NEW, "new_password2": NEW, **more}).status_code


def test_a_change_needs_the_old_password_and_ends_other_sessions_and_links(ada):
    here, there = Client(), Client()
    assert sign_in(OLD, client=here) == sign_in(OLD, client=there) == 302
    token = SignInLink.issue(ada)
    assert [set_password(here, old_password=old) for old in ("a guess", OLD)] == [400, 302]
    assert [client.get("/ledgers/").status_code for client in (here, there)] == [200, 302]
    assert (sign_in(OLD), sign_in(NEW), SignInLink.redeem(token)) == (200, 302, None)


def test_five_failures_lock_one_name_at_one_address_for_a_while(ada):
    assert [sign_in("a guess") for _ in range(5)] == [200, 200, 200, 200, 429]
    assert (sign_in(OLD), sign_in("a guess", "bo"), sign_in(OLD, address="127.0.0.2")) == (429, 200, 302)
    assert "a guess" not in str(list(AccessAttempt.objects.values()))
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=16))
    assert sign_in(OLD) == 302


def test_another_spelling_of_the_name_gives_no_more_guesses(ada):
    for _ in range(5):
        sign_in("a guess")
    assert [sign_in(OLD, name) for name in (" ada ", "ａda")] == [429, 429]


def test_the_command_recovers_an_administrator_who_is_locked_out_and_deactivated(ada, workbench, client):
    for _ in range(5):
        sign_in("a guess")
    User.objects.update(is_active=False)
    assert client.post(urlsplit(workbench("administrator").out.strip()).path).url == "/accounts/password/"
    assert (sign_in(OLD), set_password(client), sign_in(NEW)) == (200, 302, 302)


def test_the_command_promotes_or_makes_a_named_user(workbench):
    first_administrator()
    User.objects.create_user("bo")
    for name in ("Bo", "cy"):
        workbench("administrator", name)
    assert "is not a user's name" in workbench("administrator", "d e", status=2).err
    assert sorted(User.objects.filter(is_superuser=True).values_list("username", flat=True)) == ["admin", "bo", "cy"]
