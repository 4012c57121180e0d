import re
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.utils import timezone

from tests.models import Company, refused
from workbench.accounts import roles
from workbench.accounts.models import ApiToken, Role
from workbench.accounts.tokens import authenticate_token, issue_token


def make(client, role, lifetime="30"):
    page = client.post("/ledgers/co/tokens/", {"name": "feed", "role": role, "lifetime": lifetime}).text
    return (found := re.search(r"lwt_[\w-]+", page)) and found[0]


def test_a_token_is_shown_once_and_stored_nowhere(member):
    editor = member("editor")
    secret = make(editor, "editor")
    stored = [*ApiToken.objects.values(), *(session.get_decoded() for session in Session.objects.all())]
    assert secret not in editor.get("/ledgers/co/tokens/").text + str(stored) + str(editor.cookies)
    assert ApiToken.objects.get().last_used is None
    assert authenticate_token(secret).granted == {"read", "package", "write"}
    assert ApiToken.objects.get().last_used is not None


def test_its_commits_name_its_owner(member, ledger):
    editor = member("editor")
    bearer = authenticate_token(make(editor, "editor"))
    claim = bearer.sdk.set(Company.name, bearer.sdk.ref(Company, code="A"), "Acme")
    assert (bearer.ledger, ledger.store.entry(claim).actor) == (ledger, editor.user.actor)


def test_it_allows_no_more_than_its_role_or_than_its_owner_may_do_today(member, ledger):
    admin, editor = member("administrator"), member("editor")
    assert authenticate_token(make(admin, "auditor")).granted == {"read", "package"}
    assert make(editor, "reviewer") is None
    with refused("INVALID_ARGUMENT"):
        issue_token(editor.user, ledger, "feed", Role.ADMINISTRATOR)
    secret = make(editor, "editor")
    roles.assign(ledger, editor.user, Role.REVIEWER, admin.user.actor)
    assert authenticate_token(secret).granted == {"read", "package"}
    for role in (None, Role.EDITOR):
        roles.assign(ledger, editor.user, role, admin.user.actor)
        assert authenticate_token(secret) is None


def test_it_expires_unless_made_to_last(member, monkeypatch):
    auditor, start = member("auditor"), timezone.now()
    secrets = [make(auditor, "auditor", lifetime) for lifetime in ("7", "30", "never")]
    monkeypatch.setattr(timezone, "now", lambda: start + timedelta(days=8))
    assert [bool(authenticate_token(secret)) for secret in secrets] == [False, True, True]


@pytest.mark.parametrize(("who", "revoked"), [("owner", True), ("administrator", True), ("reviewer", False)])
def test_only_its_owner_or_an_administrator_sees_and_revokes_it(member, who, revoked):
    owner = member("editor")
    secret, client = make(owner, "editor"), owner if who == "owner" else member(who)
    assert (f"…{secret[-4:]}" in client.get("/ledgers/co/tokens/").text) == revoked
    client.post(f"/ledgers/co/tokens/{ApiToken.objects.get().pk}/revoke/")
    assert (authenticate_token(secret) is None) == revoked


def test_nothing_else_passes_for_a_token(member):
    secret = make(member("editor"), "editor")
    guesses = ["", "\0", "\ud800", secret[:-1], secret.upper(), ApiToken.objects.get().digest]
    assert [authenticate_token(guess) for guess in guesses] == [None] * len(guesses)
